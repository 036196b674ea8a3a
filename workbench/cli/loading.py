"""Loading libraries quickly: without the garbage collector's passes, and without idle threads."""

import gc
import os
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


def forgo_blas_threads() -> None:
    """Let NumPy and SciPy load without their pools of threads, which spin while they wait.

    The fits and the workers use one thread in any case. A model that is told to run in this
    process may want more, so do not call this before one.
    """
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
