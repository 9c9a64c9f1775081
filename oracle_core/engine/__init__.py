"""Queries in terms of vertex numbers. Start at `engine.py`."""
