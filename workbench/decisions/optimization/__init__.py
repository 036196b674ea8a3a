"""The best point under constraints: a search on metamodels, confirmed on fresh seeds."""
