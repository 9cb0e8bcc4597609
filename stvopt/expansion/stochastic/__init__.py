"""A random evacuation unrolled in time: its tables, states, scenarios and routes."""
