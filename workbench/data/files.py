"""Writing files so that a reader sees the old one or the new one, never half of either."""

import errno
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from workbench.data.errors import WorkbenchError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a temporary path to write to, and move it over `path` once that has gone well."""
    target = Path(path)
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(target)
    except OSError as error:
        reason = error.strerror or error
        raise WorkbenchError(f"Cannot write {target}: {reason}. {_mend(error, target)}") from error
    finally:
        with suppress(OSError):
            draft.unlink()


def _mend(error: OSError, path: Path) -> str:
    """What a user can do about an `error` in replacing the file at `path`."""
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return "Free some space or choose another place, then try again."
    # Windows refuses to touch a file that is open, in the words that it uses for a lack of rights.
    if isinstance(error, PermissionError) and os.path.lexists(path):
        return (
            "If it is open in another program, such as Excel, close it and try again. Otherwise "
            "choose another place."
        )
    return "Choose another place, then try again."


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Replace the file at `path` with `text`, in UTF-8."""
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")
