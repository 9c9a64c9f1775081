"""Coordinates: snapping points to vertices and edges, and the geometry of routes and areas."""
