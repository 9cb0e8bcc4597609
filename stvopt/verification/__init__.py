"""Checks of anyone's plan or policy against a proved bound."""
