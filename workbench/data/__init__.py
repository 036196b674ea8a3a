"""Factors, samples, tables and errors."""
