"""Stochastic kriging."""
