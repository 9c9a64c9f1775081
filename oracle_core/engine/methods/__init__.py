"""A class for each value of `method=`. They take node numbers and give integer distances."""
