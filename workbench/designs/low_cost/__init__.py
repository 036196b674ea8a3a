"""The low-cost response surface design, its criterion and its generator."""
