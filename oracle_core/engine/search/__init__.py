"""Exact answers by searching the graph, for where no index can give them."""
