"""Many runs at once: comparisons and the dissertation's tables."""
