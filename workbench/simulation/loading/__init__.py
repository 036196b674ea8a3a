"""ValidatedFit a model by name or file, and reading the user's code that it needs."""
