"""Chen: interpolation-based metamodels."""

from .experiment import reproduce

__all__ = ["reproduce"]
