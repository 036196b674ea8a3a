"""Santos and Santos: more points or more replications?"""

from .experiment import reproduce

__all__ = ["reproduce"]
