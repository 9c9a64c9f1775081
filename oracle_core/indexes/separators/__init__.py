"""Exact labels over a separator hierarchy, whose shape does not depend on the weights."""
