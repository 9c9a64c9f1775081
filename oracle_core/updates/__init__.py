"""From an oracle's contents and some changed edges to the contents of a new oracle."""
