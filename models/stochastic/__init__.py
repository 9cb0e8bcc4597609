"""The extensive form, and the MILP of one state with queues."""
