"""The automatic design."""
