"""Bulk queries from file to file, in bounded memory, on this machine or on a Dask cluster."""
