"""Section 4 of the paper: Ramsey spanning trees, and routing along them."""
