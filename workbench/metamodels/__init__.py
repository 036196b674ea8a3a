"""Samples in, a fitted predictor out."""
