"""A ready matrix: a row for each document and a column for each term."""

import json
import os
import re
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cosieve_engine.errors import InputError
from cosieve_sources import limits
from cosieve_sources.documents import is_storable
from cosieve_sources.files import containers
from cosieve_sources.journal import reason_for

_NAME = re.compile(r"\.(npz|mtx|mm)(\.(gz|bz2|xz|zst))?$", re.IGNORECASE)


class NamedMatrix(NamedTuple):
    rows: Any
    """SciPy CSR of float64, with each row in order and no stored zeros."""
    ids: list[str]
    terms: list[str]


def names_path(matrix: Path, kind: str) -> Path:
    """Where the `ids` or `terms` of a matrix file stand, as a JSON array."""
    return matrix.with_name(f"{_NAME.sub('', matrix.name)}.{kind}.json")


def is_matrix(source: Any) -> bool:
    return hasattr(source, "tocsr") or (isinstance(source, np.ndarray) and source.ndim == 2)


def read_matrix(sources: Any, is_stated: bool) -> NamedMatrix | None:
    """None unless the sources are one matrix, in memory or in a file."""
    if is_matrix(sources):
        return _checked(sources, None, None, "the matrix")
    is_one_path = isinstance(sources, list | tuple) and len(sources) == 1
    path = sources[0] if is_one_path and isinstance(sources[0], os.PathLike) else sources
    if not isinstance(path, str | os.PathLike) or not (is_stated or _NAME.search(str(path))):
        if is_stated:
            raise InputError("a matrix must be an index's only source")
        return None
    path = Path(path)
    try:
        names = [names_path(path, kind) for kind in ("ids", "terms")]
        ids, terms = (json.loads(file.read_bytes()) if file.exists() else None for file in names)
        matrix = _from_npz(path) if zipfile.is_zipfile(path) else _from_matrix_market(path)
        return _checked(matrix, ids, terms, str(path))
    except InputError:
        raise
    except Exception as error:  # NumPy, SciPy and zipfile each have their own.
        raise InputError(f"{path}: cannot be read as a matrix: {reason_for(error)}") from None


def _from_npz(path: Path) -> Any:
    from scipy.sparse import load_npz

    containers.check_zip(path, str(path))
    with path.open("rb") as file, np.load(file) as arrays:
        return arrays[arrays.files[0]] if len(arrays.files) == 1 else load_npz(path)


def _from_matrix_market(path: Path) -> Any:
    from io import BytesIO

    from scipy.io import mminfo, mmread

    with path.open("rb") as file:
        unpack = containers.decompressor(file.peek(16)) or (lambda stream: stream)
        expansion = containers.Expansion(str(path), path.stat().st_size)
        content = containers.buffered(unpack(file), expansion.add).read()
    content = content.removeprefix(b"\xef\xbb\xbf").rstrip() + b"\n"
    # The reader allocates what the header claims. An entry takes two bytes, and may be mirrored.
    if mminfo(BytesIO(content))[2] > 2 * len(content):
        raise InputError(f"{path}: its header claims more entries than the file can hold")
    return mmread(BytesIO(content), spmatrix=False)


def _checked(matrix: Any, ids: Any, terms: Any, place: str) -> NamedMatrix:
    from scipy.sparse import csr_array

    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
        raise InputError(f"{place}: a matrix has two dimensions and real numbers")
    if max(matrix.shape) > limits.LARGEST_MATRIX_SIDE:
        raise InputError(f"{place}: at most {limits.LARGEST_MATRIX_SIDE:,} rows and columns")
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    rows: Any = csr_array(matrix, dtype=np.float64, copy=True)
    rows.sum_duplicates()
    rows.eliminate_zeros()
    sizes = np.abs(rows.data)
    if len(wrong := np.flatnonzero(~((sizes <= 1e100) & (sizes >= 1e-100)))):
        row, column = rows.indptr.searchsorted(wrong[0], "right") - 1, rows.indices[wrong[0]]
        raise InputError(
            f"{place}: row {row}, column {column} (from 0) is {rows.data[wrong[0]]}; "
            "a weight is 0, or of a size from 1e-100 to 1e100"
        )
    height, width = rows.shape
    return NamedMatrix(
        rows, _names(ids, height, "ids", place), _names(terms, width, "terms", place)
    )


def _names(given: Any, count: int, kind: str, place: str) -> list[str]:
    if given is None:
        return list(map(str, range(count)))
    names = list(map(str, given)) if isinstance(given, list) else []
    if len(names) != count or len(set(names)) != count or not all(map(is_storable, names)):
        raise InputError(f"{place}: its {kind} must be a JSON array of {count:,} distinct names")
    return names
