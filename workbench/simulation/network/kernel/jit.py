"""How Numba compiles the kernel, and keeps it on disk."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numba.extending
from llvmlite import ir


def _known(**options: bool) -> dict[str, bool]:
    """Those of `options` that this Numba has. They are undocumented, and only gain speed."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


# Counting references to the arrays at each call would cost more than the call.
_OUTER = _known(_nrt=False) | {"error_model": "numpy"}
_INNER = _OUTER | _known(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)

inline: Any = numba.njit(**_INNER)  # type: ignore[call-overload]
#: For a function that writes its own LLVM code. Its first parameter is not passed by its callers.
intrinsic: Any = numba.extending.intrinsic


@intrinsic
def seldom(context: Any, condition: Any) -> Any:
    """`condition`, with a hint to lay out the code and assign the registers for its being false."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bit = ir.IntType(1)
        expect = builder.module.declare_intrinsic(
            "llvm.expect", [bit], ir.FunctionType(bit, [bit, bit])
        )
        return builder.call(expect, [arguments[0], bit(0)])

    return numba.boolean(numba.boolean), build


class Cached:
    """A function that is compiled at its first call, or loaded from Numba's cache.

    Numba checks a cached function against its own file alone. So the function's name, from which
    the cache's files take theirs, is given a digest of every file of the kernel.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._stem = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        function.__qualname__ = f"{function.__name__}_{_digest()}"
        self.dispatcher: Any = None

    def __call__(self, *arrays: Any) -> Any:
        if self.dispatcher is not None:
            return self.dispatcher(*arrays)
        self.dispatcher, returned = self._first_call(arrays)
        return returned

    def _first_call(self, arrays: tuple[Any, ...]) -> tuple[Any, Any]:
        """Compiled code raises nothing, so a call that fails has not yet touched `arrays`."""
        for _ in range(2):
            try:
                dispatcher = self._dispatcher(cache=True)
            except RuntimeError:  # no folder can be written to
                break
            folder = Path(dispatcher.stats.cache_path)
            try:
                returned = dispatcher(*arrays)
            except Exception:  # a damaged file raises whatever unpickling it comes to
                self._remove(folder, spare=None)
                continue
            if dispatcher.stats.cache_misses:
                self._remove(folder, spare=self._function.__qualname__)
            return dispatcher, returned
        dispatcher = self._dispatcher(cache=False)
        return dispatcher, dispatcher(*arrays)

    def _dispatcher(self, *, cache: bool) -> Any:
        return numba.njit(cache=cache, **_OUTER)(self._function)  # type: ignore[call-overload]

    def _remove(self, folder: Path, spare: str | None) -> None:
        """Delete this function's cached files, but for those with `spare` in their names."""
        for path in folder.glob(f"{self._stem}*.nb[ic]"):
            if spare is None or spare not in path.name:
                with suppress(OSError):
                    path.unlink()


@cache
def _digest() -> str:
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    return hashlib.blake2b(sources, digest_size=6).hexdigest()
