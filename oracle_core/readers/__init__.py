"""One module for each graph format. Each returns `Edges`, which `clean` turns into a graph."""
