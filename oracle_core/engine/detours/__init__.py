"""Exact answers in a graph with some arcs closed, from an index that was built with them open."""
