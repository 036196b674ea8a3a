"""Keeping what a model prints off the screen."""

import io
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path


@contextmanager
def silence() -> Iterator[None]:
    """Discard prints and warnings, and the output of compiled code and child processes."""
    with ExitStack() as stack:
        nowhere = stack.enter_context(
            Path(os.devnull).open("w", encoding="utf-8", errors="replace")
        )
        stack.enter_context(_descriptor_muted())
        stack.enter_context(redirect_stdout(nowhere))
        stack.enter_context(redirect_stderr(nowhere))
        stack.enter_context(warnings.catch_warnings(action="ignore"))
        yield


@contextmanager
def held_back(printed: list[str]) -> Iterator[None]:
    """Gather in `printed` what a file prints as it is imported. It can read nothing typed."""
    out, error = _Held("stdout", printed), _Held("stderr", printed)
    keyboard, sys.stdin = sys.stdin, io.StringIO()
    try:
        with _descriptor_muted(), redirect_stdout(out), redirect_stderr(error):
            yield
    finally:
        sys.stdin = keyboard
        out.printed = error.printed = None


class _Held(io.TextIOWrapper):
    """A standard stream for the length of an import.

    A logging handler may keep it for good, so afterwards it writes to the stream of the moment.
    """

    def __init__(self, stream: str, printed: list[str]) -> None:
        super().__init__(_Sink(), encoding="utf-8", errors="replace")
        self._stream = stream
        self.printed: list[str] | None = printed

    def write(self, text: str) -> int:
        if self.printed is not None:
            self.printed.append(text)
        elif (stream := getattr(sys, self._stream)) is not self:
            stream.write(text)
        return len(text)


class _Sink(io.BytesIO):
    def write(self, data: bytes) -> int:  # type: ignore[override]
        return len(data)

    def fileno(self) -> int:
        return 1


@contextmanager
def _descriptor_muted() -> Iterator[None]:
    with ExitStack() as stack:
        with suppress(OSError, ValueError, AttributeError), Path(os.devnull).open("wb") as nowhere:
            sys.stdout.flush()
            saved = os.dup(1)
            stack.callback(os.close, saved)
            stack.callback(os.dup2, saved, 1)
            os.dup2(nowhere.fileno(), 1)
        yield
