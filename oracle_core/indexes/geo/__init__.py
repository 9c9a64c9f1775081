"""Coordinates: snapping points to vertices and edges, and listing segments."""
