"""Checks an oracle's answers against SciPy's Dijkstra."""
