"""Vertex numbers in, integers out: the methods, the searches and the batches."""
