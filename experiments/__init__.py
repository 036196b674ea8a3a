"""The five papers, done again, with a package for each.

In each, `paper` holds what the paper prints and the slips that its own numbers show, `experiment`
runs and judges it, and `exhibits` makes its tables and figures.
"""
