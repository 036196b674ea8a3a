"""The encoding of a text file, as people's editors and spreadsheets save them."""

import codecs
from pathlib import Path

from workbench.data.errors import InputError
from workbench.data.limits import MAX_TABLE_BYTES, require_within

FALLBACK = "cp1252"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def first_bytes(path: Path) -> bytes:
    """The start of a file, once it is known to be there, readable and not too large."""
    try:
        require_within(f"bytes in {path}", path.stat().st_size, MAX_TABLE_BYTES, "Split the file.")
        with path.open("rb") as file:
            return file.read(4096)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


def find_encoding(path: Path, stated: str | None = None) -> str:
    """The `stated` encoding, or the one that the file marks, or UTF-8, or else `FALLBACK`."""
    start = first_bytes(path)
    marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    if marked is None and start.count(0) > len(start) / 4:
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    encoding = stated or marked or "utf-8-sig"
    if _decodes(path, encoding):
        return encoding
    if stated or marked:
        raise InputError(
            f"{path} is not {encoding} text. Save it as UTF-8, or give its --encoding."
        )
    _refuse_mixture(path)
    if not _decodes(path, FALLBACK):
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8, or give its --encoding.")
    return FALLBACK


def guessed_note(source: object) -> str:
    """What to tell a user whose file was read as `FALLBACK`."""
    return (
        f"{source} is not UTF-8, and was read as Western European Windows text. If names look "
        "wrong, save it as UTF-8 or give its --encoding."
    )


def _refuse_mixture(path: Path) -> None:
    """UTF-8 with a stray byte would be garbled throughout if it were read as a code page."""
    sound, stray = 0, []
    with path.open(encoding="utf-8", errors="replace") as file:
        for number, line in enumerate(file, 1):
            if "\ufffd" in line:
                stray.append(number)
            elif not line.isascii():
                sound += 1
    if sound and stray:
        raise InputError(
            f"{path}, line {stray[0]}: a character is not UTF-8, though others in the file are. "
            "Type it again, or give the file's --encoding."
        )


def _decodes(path: Path, encoding: str) -> bool:
    try:
        with path.open(encoding=encoding) as file:
            while file.read(1 << 20):
                pass
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Try utf-8, cp1252 or cp1250.") from None
    except UnicodeError:
        return False
    return True
