"""One folder for each index: flat arrays, a pure build and query kernels.

None knows of ids, files or HTTP.
"""
