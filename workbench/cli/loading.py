"""Loading libraries without the garbage collector's passes over them."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def loading() -> Iterator[None]:
    """Make objects that last as long as the command, which the collector then leaves alone.

    Searching them for garbage, as they load and again at exit, takes a fifth of a short command.
    Load no model here: its open files would not be closed at exit.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
