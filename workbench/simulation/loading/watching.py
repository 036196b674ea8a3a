"""The files that a model reads as it runs, seen through Python's audit hook (PEP 578).

A *data file* is one that was there before the replication that opens it. What the model writes,
and what appears during the replication, as an external simulator's output does, is not data.
"""

import hashlib
import importlib.util
import inspect
import os
import re
import stat
import sys
import sysconfig
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from workbench.simulation.loading.sources import OUR_PACKAGES
from workbench.simulation.loading.surroundings import working_folder

#: The digest of a file that the model looked for and did without.
ABSENT = "absent"
#: A file's clock may lag ours by this many seconds.
CLOCK_TICK = 0.02
#: Of a larger file, the size and the time of change stand for the content.
LARGEST_HASHED = 2**28

_NOT_DATA = re.compile(
    r"^/(proc|sys|dev|etc|usr/share|usr/lib)/|\.(dist|egg)-info/"
    r"|/(site-packages|dist-packages|__pycache__|\.cache|\.matplotlib)/"
)


class DataFile(NamedTuple):
    """A file as a model found it. It is `local` if it was named from the study's working folder."""

    path: str
    digest: str
    local: bool = False


class Opened(NamedTuple):
    """The files that a model has `read` as data, has `written`, or found `fresh` from its run."""

    read: tuple[DataFile, ...] = ()
    written: tuple[str, ...] = ()
    fresh: tuple[str, ...] = ()


class FileWatch:
    """Notes the files that are opened while it is `active`, one replication at a time."""

    def __init__(self) -> None:
        self._home = working_folder()
        self._began: float | None = time.time()
        self._known: dict[str, tuple[object, DataFile]] = {}
        self._own: set[str] = set()
        # Since the last report:
        self._read: dict[DataFile, None] = {}
        self._written: set[str] = set()
        self._fresh: set[str] = set()
        self._updatable: set[str] = set()

    @contextmanager
    def active(self) -> Iterator[None]:
        """Watch this process for a while."""
        _install_hook()
        _watches.append(self)
        try:
            yield
        finally:
            _watches.remove(self)

    def begin(self) -> None:
        """Mark the start of a replication, unless one is under way."""
        self._began = self._began or time.time()

    def report(self, *, succeeded: bool) -> Opened | None:
        """End the replication, and give what is news since the last report."""
        self._began = None
        if not (self._read or self._written or self._fresh or self._updatable):
            return None
        sought = {file.path for file in self._read if file.digest == ABSENT}
        for path in self._updatable | sought:
            if path in self._known and self._known[path][0] != _stamp(_status(path)):
                self._note_writing(path)
        read = []
        for file in self._read:
            # A file that is missing, and fails the run, is expected to be supplied.
            missed = file.digest == ABSENT and not succeeded
            if missed or (file.path in self._own and not file.path.endswith(".py")):
                self._known.pop(file.path, None)
            else:
                read.append(file)
        news = Opened(tuple(read), tuple(self._written), tuple(self._fresh - self._own))
        for recent in (self._read, self._written, self._fresh, self._updatable):
            recent.clear()
        return news

    def reminder(self, most: int = 200) -> Opened | None:
        """The data files that are already reported, which the model may be holding in memory."""
        known = islice(self._known.values(), most)
        files = tuple(file for _, file in known if file not in self._read)
        return Opened(files) if files else None

    def note_open(self, name: str, flags: int = os.O_RDONLY, *, low_level: bool = False) -> None:
        """Take in one `open` of the file `name`. A `low_level` one may start at another folder."""
        path = os.path.abspath(name)  # noqa: PTH100
        if path in self._own or not _may_be_data(path):
            return
        if flags & (os.O_WRONLY | os.O_TRUNC | os.O_APPEND | os.O_EXCL):
            self._note_writing(path)
            return
        if flags & os.O_RDWR:
            self._updatable.add(path)
        status = _status(path)
        if status and not stat.S_ISREG(status.st_mode):
            return
        # Python tries each entry of its path as a zip file.
        if not status and (low_level or name in sys.path):
            return
        stamp, last = self._known.get(path, (None, None))
        if last and stamp == _stamp(status):
            return
        # A model may wait for the output of a program by trying to read it.
        if status and (not last or last in self._read) and self._is_fresh(path, status):
            if last:
                del self._known[path], self._read[last]
            self._fresh.add(path)
        elif not _is_quoting_source():
            local = not Path(name).is_absolute() and working_folder() == self._home
            file = DataFile(path, digest_of(path), local)
            self._known[path], self._read[file] = (_stamp(status), file), None

    def note_move(self, destination: str) -> None:
        """Take in the renaming of a file."""
        if _may_be_data(path := os.path.abspath(destination)):  # noqa: PTH100
            self._note_writing(path)

    def needs_source(self, compiled: str) -> bool:
        """Whether `compiled` is the bytecode of a module of the user's that is yet to be read."""
        source = os.path.abspath(importlib.util.source_from_cache(compiled))  # noqa: PTH100
        return source not in self._known and _may_be_data(source)

    def _note_writing(self, path: str) -> None:
        if path not in self._own:
            self._own.add(path)
            self._written.add(path)

    def _is_fresh(self, path: str, status: os.stat_result) -> bool:
        if self._began is None or path.endswith(".py"):
            return False
        start, end = self._began - CLOCK_TICK, time.time() + 2
        return any(start <= moment <= end for moment in (status.st_mtime, status.st_ctime))


def digest_of(path: str) -> str:
    """What the file at `path` holds now, in brief; `ABSENT` if it cannot be read."""
    status = _status(path)
    if status is None or not stat.S_ISREG(status.st_mode):
        return ABSENT
    if status.st_size > LARGEST_HASHED:
        return f"{status.st_size} bytes at {status.st_mtime_ns}"
    try:
        with Path(path).open("rb") as file:
            return "#" + hashlib.file_digest(file, "blake2b").hexdigest()[:24]
    except OSError:
        return ABSENT


def _status(path: str) -> os.stat_result | None:
    try:
        return os.stat(path)  # noqa: PTH116
    except OSError:
        return None


def _stamp(status: os.stat_result | None) -> object:
    return status and (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@lru_cache(maxsize=4096)
def _may_be_data(path: str) -> bool:
    return not (path.startswith(_installed()) or _NOT_DATA.search(path.replace(os.sep, "/")))


@cache
def _installed() -> tuple[str, ...]:
    """The folders of the standard library and of the workbench, however that is installed."""
    specs = filter(None, map(importlib.util.find_spec, OUR_PACKAGES))
    folders = [folder for spec in specs for folder in spec.submodule_search_locations or ()]
    return tuple(folder + os.sep for folder in (sysconfig.get_path("stdlib"), *folders))


def _is_quoting_source() -> bool:
    """Whether a file is being opened to show a line of it, in a traceback or a warning."""
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__") in (__name__, "tokenize"):
        frame = frame.f_back
    return frame is not None and frame.f_globals.get("__name__") == "linecache"


_watches: list[FileWatch] = []
_hook_state = threading.local()


@cache
def _install_hook() -> None:
    """A hook cannot be removed, so there is one, which serves whichever watch is active."""
    _installed()
    sys.addaudithook(_hook)


def _hook(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in ("open", "os.rename") or not _watches or getattr(_hook_state, "busy", False):
        return
    _hook_state.busy, watch, refused = True, _watches[-1], False
    try:
        # A descriptor in place of a name, or a name that is no path, is left for `open` to judge.
        with suppress(TypeError, ValueError, OSError):
            name = os.fsdecode(arguments[event == "os.rename"])
            if event == "os.rename":
                watch.note_move(name)
            elif name.endswith(".pyc"):
                refused = watch.needs_source(name)
            else:
                watch.note_open(name, arguments[2], low_level=arguments[1] is None)
    finally:
        _hook_state.busy = False
    if refused:
        # Python then compiles the source, which we see. Bytecode can miss an edit within a second.
        raise FileNotFoundError(name)
