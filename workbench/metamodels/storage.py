"""Saving fitted metamodels to `metamodel.json`, and reading them back."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from workbench.data.errors import InputError, WorkbenchError, unknown
from workbench.data.limits import MAX_TABLE_BYTES, require_within
from workbench.metamodels.encoding import FORMAT, VERSION, decode, write_metamodels
from workbench.metamodels.protocol import Fitted, savable

FILE_NAME = "metamodel.json"


def save_metamodel(metamodels: Sequence[Fitted], path: str | os.PathLike[str]) -> None:
    """Write one metamodel for each response to the file at `path`."""
    write_metamodels([savable(one) for one in metamodels], path)


def load_metamodel(path: str | os.PathLike[str], response: str | None = None) -> Fitted:
    """Read a saved metamodel. The file holds data alone, so reading it runs no code.

    Parameters
    ----------
    path : str or path
        The file, or the output folder of the study or the fit that wrote it.
    response : str, optional
        The response whose metamodel to read; by default, the first.

    Returns
    -------
    Fitted
        The metamodel, which predicts as it did when it was saved.
    """
    metamodels = load_metamodels(path)
    if response is not None and response not in metamodels:
        raise unknown("response", response, metamodels)
    return next(iter(metamodels.values())) if response is None else metamodels[response]


def load_metamodels(path: str | os.PathLike[str]) -> dict[str, Fitted]:
    """Each response's metamodel, from its file or its study's folder."""
    file = Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)
    saved = _read(file)
    try:
        metamodels = {one.response: one for one in map(decode, saved)}
        for one in metamodels.values():
            centre = one.space.from_unit(np.full((1, len(one.space)), 0.5))
            one.interval(centre, 0.95)
            one.allows(centre)
        if not metamodels:
            raise InputError("it holds no metamodel")
    except Exception as error:  # A damaged file can fail in any field of any kind.
        cause = error if isinstance(error, WorkbenchError) else repr(error)
        raise InputError(f"{file} is damaged ({cause}). Run the study or the fit again.") from error
    return metamodels


def _read(file: Path) -> Any:
    try:
        require_within(
            "bytes in a metamodel", file.stat().st_size, MAX_TABLE_BYTES, "Check the path."
        )
        document = json.loads(file.read_bytes())
    except OSError as error:
        raise InputError(
            f"Cannot read {file}: {error.strerror}. Name the --out folder of a finished run or fit."
        ) from error
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{file} is not JSON ({error}). Run the study or the fit again."
        ) from error
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{file} is not a saved metamodel. Name the --out folder of a run or fit.")
    if document.get("version") not in range(1, VERSION + 1):
        raise InputError(
            f"{file} has format version {document.get('version')}, and this workbench reads "
            f"versions 1 to {VERSION}. Upgrade metamodel-workbench."
        )
    return document.get("metamodels")
