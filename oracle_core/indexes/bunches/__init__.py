"""The deterministic oracle of stretch 2k−1, whose queries take a constant number of look-ups."""
