"""Each `method=` as one object over the indexes: vertex numbers in, integer lengths out."""
