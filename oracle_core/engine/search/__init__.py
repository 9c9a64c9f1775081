"""Exact answers by searching an undirected graph, for where the labels cannot give them."""
