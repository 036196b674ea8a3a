"""CSV, TSV and xlsx files as rows of text, before anything is known of their meaning."""

import csv
import itertools
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from workbench.data.errors import InputError, unknown
from workbench.data.limits import MAX_TABLE_BYTES, require_within
from workbench.data.tables.numbers import is_number
from workbench.data.tables.text import FALLBACK, find_encoding, first_bytes

DELIMITERS = ("\t", ";", ",", "|", " ")
_LINES_TO_SNIFF = 200
_WRAPPED = re.compile(r'"((?:[^"]|"")*)"[;,\t]*\s*')
_SPACED_AND_QUOTED = re.compile(r'"[^"]*"(?: +"[^"]*")+\s*')
_SPACED_TIME = re.compile(
    r"(?:[\d,]|days?) +\d\d?:\d\d|\d:\d\d +[ap]\.?m|\d +(?:h|min|s)\w*\s*$", re.I
)


class Rows(NamedTuple):
    """A file's or a sheet's rows.

    A sheet has no `delimiter`. `guessed` is of the encoding, and `quoted` says that every line
    starts with a quotation mark.
    """

    source: str
    cells: Iterator[list[str]]
    delimiter: str = ""
    guessed: bool = False
    quoted: bool = False


def open_rows(path: Path, sheet: str | None, encoding: str | None) -> Iterator[Rows]:
    """The rows of a text file, or of each visible sheet of a workbook, whatever its ending."""
    start = first_bytes(path)
    if start.startswith(b"PK\x03\x04"):
        yield from _workbook(path, sheet)
    elif start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or protected workbook. Save it as plain .xlsx or CSV.")
    elif sheet is not None:
        raise InputError(f"{path} is text and has no sheets. Leave out --sheet.")
    else:
        yield _text(path, encoding)


def _text(path: Path, stated: str | None) -> Rows:
    encoding = find_encoding(path, stated)
    with path.open(encoding=encoding, newline="") as file:
        lines = list(itertools.islice(file, _LINES_TO_SNIFF))
    if any("\0" in line.rstrip("\0") for line in lines):
        raise InputError(f"{path} is not a text file. Give a CSV, TSV or xlsx table.")
    wrapped = _is_wrapped(lines)
    lines = list(map(_unwrap, lines)) if wrapped else lines
    declared = re.fullmatch(r'\ufeff*"?sep=(.)"?\s*', lines[0]) if lines else None
    delimiter = declared[1] if declared else _sniff(lines)

    def cells() -> Iterator[list[str]]:
        with path.open(encoding=encoding, newline="") as file:
            lines = map(str.strip, file, itertools.repeat("\ufeff\x1a\0"))
            lines = map(_unwrap, lines) if wrapped else lines
            reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
            try:
                yield from reader
            except csv.Error as error:
                raise InputError(
                    f"{path}, row {reader.line_num}: {error}. Look above it for a quotation mark "
                    "that is never closed."
                ) from error

    quoted = all(line.startswith('"') for line in lines if line.strip())
    return Rows(str(path), cells(), delimiter, encoding == FALLBACK != stated, quoted)


def _is_wrapped(lines: list[str]) -> bool:
    """Whether each line is one quoted cell that holds a row, as a spreadsheet saves a CSV that it
    could not split."""
    inner = [found[1] for found in map(_WRAPPED.fullmatch, lines) if found]
    if len(inner) <= 0.6 * sum(bool(line.strip()) for line in lines):
        return False
    headers = (line for line in inner if not re.search(r"\d", line) or '""' in line)
    return any(re.search(r"\S[,;\t]\S", line) for line in headers)


def _unwrap(line: str) -> str:
    found = _WRAPPED.fullmatch(line)
    return found[1].replace('""', '"') + "\n" if found else line


def _sniff(lines: list[str]) -> str:
    """The delimiter that splits the most lines into the same number of cells, two or more.

    A decimal comma splits lines evenly too, but not the header, and ties go against the comma.
    Spaces count only where nothing else does, or between quoted names. A single column is split
    neither at its decimal commas nor between a date and its time.
    """

    def evenness(delimiter: str) -> int:
        try:
            rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return 0
        return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)

    filled = [line.strip() for line in lines if line.strip()]
    if filled and _SPACED_AND_QUOTED.fullmatch(filled[0]):
        return " "
    scores = {delimiter: evenness(delimiter) for delimiter in DELIMITERS}
    for delimiter in DELIMITERS[:2]:
        if scores[delimiter] > 0.6 * len(filled):
            return delimiter
    best = max(DELIMITERS[:-1], key=scores.__getitem__)
    if best == "," and scores[best] and _is_one_column(filled):
        return ";"
    if scores[best] > 1:
        return best
    if scores[" "] > max(1, 0.6 * len(filled)) and not any(map(_SPACED_TIME.search, filled)):
        return " "
    return best if scores[best] else ","


def _is_one_column(lines: list[str]) -> bool:
    """Whether commas stand in numbers alone, and so in no header."""
    return all(is_number(line) for line in lines if "," in line)


def _workbook(path: Path, sheet: str | None) -> Iterator[Rows]:
    import openpyxl

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        try:
            unpacked = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
            require_within(f"bytes in {path}", unpacked, 2 * MAX_TABLE_BYTES, "Save it as CSV.")
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        except InputError:
            raise
        except Exception as error:  # A damaged archive fails in many ways.
            raise _damaged(path, error) from error
        chosen = [one for one in book.worksheets if one.sheet_state == "visible"]
        if sheet is not None:
            chosen = [one for one in book.worksheets if one.title.casefold() == sheet.casefold()]
            if not chosen:
                raise unknown("sheet", sheet, book.sheetnames)
        for one in chosen:
            source = f"{path}, sheet {one.title!r}" if len(book.worksheets) > 1 else str(path)
            yield Rows(source, _sheet_cells(one, path))


def _sheet_cells(sheet: Any, path: Path) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # Some programs state a size smaller than what they wrote.
    try:
        for row in sheet.iter_rows(values_only=True):
            yield [cell_text(value) for value in row]
    except Exception as error:
        raise _damaged(path, error) from error


def cell_text(value: Any) -> str:
    """A typed cell as text. A fraction gets an exponent, so that 1.234 cannot be thousands."""
    if isinstance(value, float):
        text = repr(float(value)).removesuffix(".0")
        return f"{text}e0" if "." in text and "e" not in text else text
    return "" if value is None else str(value)


def _damaged(path: Path, error: Exception) -> InputError:
    return InputError(
        f"{path} is not a readable xlsx workbook ({error}). Save it again, or as CSV."
    )
