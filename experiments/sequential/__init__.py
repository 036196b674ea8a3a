"""Santos and Santos (2008): sequential designs for a parts factory."""

from .experiment import reproduce

__all__ = ["reproduce"]
