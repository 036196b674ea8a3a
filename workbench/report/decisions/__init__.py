"""The pages and figures of a comparison and of an optimisation."""
