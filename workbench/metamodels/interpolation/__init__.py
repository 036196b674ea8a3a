"""Metamodels that pass through the simulated means."""
