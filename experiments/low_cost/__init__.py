"""Allen and Yu (2000): low-cost response surface methods."""

from .experiment import reproduce

__all__ = ["reproduce"]
