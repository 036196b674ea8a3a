"""The automatic choice of a metamodel."""
