"""Distributions, schedules and rates, and fitting them to data."""
