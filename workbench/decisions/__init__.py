"""Decisions from noisy runs: which scenario is better, and the best point that meets a target."""
