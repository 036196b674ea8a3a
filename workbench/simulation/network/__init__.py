"""Queueing networks: their definition, and the engine that runs them."""
