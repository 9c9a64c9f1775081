"""What all routes share: dispatch, keys, parsing, limits, errors, replies and metrics."""
