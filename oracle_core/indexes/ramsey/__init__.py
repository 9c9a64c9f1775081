"""Section 3 of the paper: padded partitions, the distance oracle on them, and the ultrametric."""
