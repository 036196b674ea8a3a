"""Telling summary rows from runs."""
