"""Loading libraries quickly: without the collector's passes, idle threads or unused parts."""

import gc
import importlib.util
import os
import sys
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


def defer_numpy_tools() -> None:
    """Have the parts of NumPy that no prediction needs load only if they are used.

    SciPy imports every name of NumPy, and so also its Fortran wrapper and its test tools. They
    take a tenth of a prediction's time.
    """
    import numpy as np

    for name in ("f2py", "testing", "polynomial"):
        path = f"numpy.{name}"
        if path not in sys.modules and (spec := importlib.util.find_spec(path)) and spec.loader:
            spec.loader = importlib.util.LazyLoader(spec.loader)
            module = sys.modules[path] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(np, name, module)
