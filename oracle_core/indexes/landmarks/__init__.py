"""Landmarks: a few far-apart vertices, whose distances give lower bounds and guide forwarding."""
