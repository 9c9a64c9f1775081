"""Exports the paper's structures, with the graph's own ids and weights."""

from oracle_core.export.structures import (
    Subgraph,
    Ultrametric,
    forwarding,
    routing,
    spanner,
    tree,
    ultrametric,
)

__all__ = ["Subgraph", "Ultrametric", "forwarding", "routing", "spanner", "tree", "ultrametric"]
