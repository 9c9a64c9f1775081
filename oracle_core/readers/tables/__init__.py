"""Reading tables as people save them: bytes to text, text to cells, and cells to columns."""
