"""Formulas as trees: reading, evaluating and exporting them."""
