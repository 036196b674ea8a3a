"""Replications run and remembered: workers and the run store."""
