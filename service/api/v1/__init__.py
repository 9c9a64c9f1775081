"""The routes of /v1, and those that operators use."""
