"""One function a command: each wires solvers and models together."""
