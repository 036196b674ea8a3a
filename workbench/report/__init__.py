"""Figures and pages, from a finished result."""
