"""One folder for each index: flat arrays, a pure build and query kernels.

Indexes work with vertex numbers, and know nothing of ids, files or HTTP.
"""
