"""Scenarios side by side, and selection of the best."""
