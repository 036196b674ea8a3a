"""The plans and the analysis of the low-cost response surface method."""
