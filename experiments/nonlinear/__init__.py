"""Santos and Porta Nova (2006): sigmoid metamodels of a car center."""

from .experiment import reproduce

__all__ = ["reproduce"]
