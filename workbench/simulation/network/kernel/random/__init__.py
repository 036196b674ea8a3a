"""Blocks of draws, compiled, that are bit for bit those of NumPy."""
