"""Dense and sparse matrices behind one set of operations. A sparse one is never made dense."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from cosieve_engine.errors import InvalidRequest
from cosieve_engine.linalg.probabilities import F64

MatrixLike: TypeAlias = "ArrayLike | sparse.sparray[Any, Any] | sparse.spmatrix[Any]"
# An ndarray, a csr_array or a csc_array, of float32 or float64. Which one depends on the input,
# and a union would make every caller narrow it.
Matrix: TypeAlias = Any
Floats: TypeAlias = NDArray[np.floating[Any]]
Indices: TypeAlias = NDArray[np.int64]


class Operands(NamedTuple):
    """The two sides of a product. A vector b is held as one column."""

    a: Matrix
    b: Matrix
    b_is_vector: bool

    def shaped(self, product: Matrix) -> Matrix:
        return dense(product)[:, 0] if self.b_is_vector else product

    def norms(self) -> tuple[F64, F64]:
        """‖A⁽ᵏ⁾‖ and ‖B₍ₖ₎‖, for each column of a and the matching row of b."""
        return column_norms("a", self.a), column_norms("b", self.b.T)


def is_sparse(matrix: object) -> bool:
    """Unlike SciPy's, it does not narrow the type to a base class that has no methods."""
    return sparse.issparse(matrix)


def operands(a: MatrixLike, b: MatrixLike) -> Operands:
    left, right = as_matrix("a", a), _real("b", b)
    is_vector = right.ndim == 1
    right = as_matrix("b", right.reshape((right.shape[0], 1)) if is_vector else right)
    if left.shape[1] != right.shape[0]:
        raise InvalidRequest("b", f"has {right.shape[0]} rows, but a has {left.shape[1]} columns")
    return Operands(left, right, is_vector)


def as_matrix(name: str, value: MatrixLike) -> Matrix:
    """The entries are not looked at, since sampling may need only a few of them."""
    matrix = _real(name, value)
    if matrix.ndim != 2:
        raise InvalidRequest(name, f"must have two dimensions, not {matrix.ndim}")
    if 0 in matrix.shape:
        raise InvalidRequest(name, f"is empty: its shape is {matrix.shape}")
    if not is_sparse(matrix):
        return matrix
    compressed = sparse.csc_array(matrix) if matrix.format == "csc" else sparse.csr_array(matrix)
    if not compressed.has_canonical_format:
        compressed = compressed.copy()  # The arrays are still the caller's.
        compressed.sum_duplicates()
    return compressed


def as_row(name: str, value: MatrixLike) -> Matrix:
    """A vector as a matrix of one row. SciPy's matrix classes have no other form for one."""
    vector = _real(name, value)
    if vector.ndim != 1 and not (vector.ndim == 2 and 1 in vector.shape):
        raise InvalidRequest(name, f"must be a vector, but its shape is {vector.shape}")
    return as_matrix(name, vector.reshape((1, int(np.prod(vector.shape)))))


def as_weights(name: str, value: ArrayLike) -> F64:
    weights = _real(name, value)
    if is_sparse(weights) or weights.ndim != 1 or not len(weights):
        raise InvalidRequest(name, "must be a dense vector with at least one element")
    if not (np.isfinite(weights).all() and weights.min() >= 0):
        raise InvalidRequest(name, "must be finite and not negative")
    return np.asarray(weights, np.float64)


def finite(name: str, matrix: Matrix) -> Matrix:
    if not np.isfinite(matrix.data if is_sparse(matrix) else matrix).all():
        raise InvalidRequest(name, "holds NaN or infinity")
    return matrix


def column_norms(name: str, matrix: Matrix) -> F64:
    with np.errstate(over="ignore"):
        if is_sparse(matrix):
            entries = np.square(matrix.data, dtype=np.float64)
            squared = type(matrix)((entries, matrix.indices, matrix.indptr), matrix.shape)
            squares = squared.T @ np.ones(matrix.shape[0])
        else:
            squares = np.einsum("ij,ij->j", matrix, matrix, dtype=np.float64)
        if not np.isfinite(squares.sum()):
            finite(name, matrix)
            raise InvalidRequest(name, "holds numbers too large to square")
    return np.asarray(np.sqrt(squares), np.float64)


def scaled_columns(name: str, matrix: Matrix, columns: Indices, scales: F64) -> Matrix:
    chosen = finite(name, matrix[:, columns])
    factors = scales.astype(matrix.dtype)
    return chosen @ sparse.diags_array(factors) if is_sparse(chosen) else chosen * factors


def dense(matrix: Matrix) -> Floats:
    """Make a dense array. Use it only for results and for small parts of an input."""
    return np.asarray(matrix.toarray() if is_sparse(matrix) else matrix)


def _real(name: str, value: Any) -> Matrix:
    try:
        array: Matrix = value if is_sparse(value) else np.asarray(value)
    except ValueError:
        raise InvalidRequest(name, "has rows of different lengths") from None
    if array.dtype.kind not in "biuf":
        raise InvalidRequest(name, f"must hold real numbers, not {array.dtype}")
    return array if array.dtype in (np.float32, np.float64) else array.astype(np.float64)
