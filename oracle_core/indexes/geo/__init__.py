"""Coordinates: snapping points to vertices, and the line that a route draws."""
