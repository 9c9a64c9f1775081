"""Files and tables as people save them: bytes to text, text to cells, cells to columns."""
