"""Exact answers by searching the graph, for queries that no index can answer."""
