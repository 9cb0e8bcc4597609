"""What a plan or a policy is worth."""
