"""The user's vertex ids, and converting between them and vertex numbers."""
