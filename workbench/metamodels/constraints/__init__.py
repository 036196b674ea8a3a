"""Objectives and constraints as formulas, and the region that constraints on factors allow."""
