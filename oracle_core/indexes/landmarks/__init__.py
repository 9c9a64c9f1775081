"""Shortest-path trees from a few far-flung vertices, for lower bounds and for forwarding."""
