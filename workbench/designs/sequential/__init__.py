"""Designs that choose points or replications from the runs so far."""
