"""Textbook Pyomo models with sets and rules, to copy and change. Each file stands alone.

They read an instance only through its public access by id. They are written to be read, and suit small
instances; tests hold each equal to the fast model of its family.
"""

from stvopt.models.textbook.extensive import extensive_model
from stvopt.models.textbook.flow import flow_model
from stvopt.models.textbook.routing import routing_model
from stvopt.models.textbook.safety import safety_model

__all__ = ["extensive_model", "flow_model", "routing_model", "safety_model"]
