"""What the kernels need of a shard and of the vocabulary, in one argument."""

from typing import NamedTuple

from cosieve_engine.compiled.jit import F64, U32
from cosieve_engine.storage.columns import Columns, DenseBlock, Tilt
from cosieve_engine.storage.rows import Rows
from cosieve_engine.storage.shard import Shard


class Matrix(NamedTuple):
    rows: Rows
    columns: Columns
    dense: DenseBlock
    tilt: Tilt
    id_ranks: U32
    term_factors: F64
    column_norms: F64
    has_negative_weights: bool


def matrix_of(shard: Shard, column_norms: F64) -> Matrix:
    return Matrix(
        shard.rows,
        shard.columns,
        shard.dense,
        shard.tilt,
        shard.id_ranks,
        shard.term_factors,
        column_norms,
        shard.has_negative_weights,
    )
