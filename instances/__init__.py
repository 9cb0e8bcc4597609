"""Bundled instances by name, and seeded generators of the benchmark families."""

from stvopt.instances.building import office
from stvopt.instances.bundled import load, names
from stvopt.instances.families import flow, generate, grid_escape, noisy, routing, tiny_escape

__all__ = ["flow", "generate", "grid_escape", "load", "names", "noisy", "office", "routing", "tiny_escape"]
