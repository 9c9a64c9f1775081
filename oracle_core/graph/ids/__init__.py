"""The user's vertex ids, and the way between them and vertex numbers."""
