"""Least squares: polynomials, curves, formulas and Python functions."""
