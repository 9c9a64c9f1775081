"""All use of uvicorn, its insides included. Check this folder when uvicorn is upgraded."""
