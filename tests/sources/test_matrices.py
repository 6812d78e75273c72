import numpy as np
import pytest
import scipy.io
import scipy.sparse

from cosieve import InputError, InvalidRequest
from tests.support.reference import Reference, assert_hits

RNG = np.random.default_rng(0)
MATRIX = scipy.sparse.random_array((300, 90), density=0.1, rng=RNG, data_sampler=RNG.normal)


@pytest.mark.parametrize(
    ("name", "save"), [("a.npz", scipy.sparse.save_npz), ("a.mtx", scipy.io.mmwrite)]
)
def test_a_matrix_with_negative_weights(make_index, tmp_path, name, save):
    save(tmp_path / name, MATRIX)
    index = make_index(tmp_path / name, shards=2)
    assert abs(index.matrix() - MATRIX).max() < 1e-15
    assert (index.ids[7], index.terms[89]) == ("7", "89")
    reference = Reference(index)
    row = reference.row(7)
    assert_hits(index.search(terms=row, k=200), reference.best(row, 200))
    unit = {term: weight / np.linalg.norm(list(row.values())) for term, weight in row.items()}
    assert_hits(index.search(like="7"), reference.best(unit, 10, lambda id: id != "7"))


def test_bad_matrices(make_index, tmp_path):
    with pytest.raises(InputError, match=r"row 1, column 0 .* is nan"):
        make_index(np.array([[1.0], [np.nan]]))
    with pytest.raises(InvalidRequest, match=r"^weighting: "):
        make_index(MATRIX, weighting="bm25")
    header = "%%MatrixMarket matrix coordinate real general\n"
    for body in ("9 9 99999999999\n", "2 2 1\n3 1 1\n"):
        (tmp_path / "a.mtx").write_text(header + body)
        with pytest.raises(InputError, match=r"a\.mtx: "):
            make_index(tmp_path / "a.mtx")
