"""Evacuations with fixed travel times, and the genetic algorithms with their bounds."""
