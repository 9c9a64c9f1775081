"""The oracle file: a container of named arrays, and the table of its sections."""
