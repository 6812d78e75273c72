import tracemalloc

import numpy as np
import pytest
from scipy import sparse

from cosieve import InvalidRequest, linalg

TAKING_A_PAIR = [
    linalg.column_row_factors,
    linalg.column_row_product,
    linalg.entry_error_bound,
    linalg.entry_variances,
    linalg.entrywise_product,
    linalg.error_bound,
    linalg.expected_squared_error,
    linalg.independent_product,
    linalg.linear_system_product,
    linalg.samples_needed,
    linalg.spectral_error_bound,
    linalg.svd_factors,
]
ONES = np.ones((2, 2))


@pytest.mark.parametrize("function", TAKING_A_PAIR)
def test_bad_matrices_are_refused_by_name(function):
    for a, b, message in [
        (ONES, np.ones((3, 2)), "b: has 3 rows, but a has 2 columns"),
        (np.ones(2), ONES, "a: must have two dimensions"),
        (np.ones((0, 2)), ONES, "a: is empty"),
        ([[1, 2], [3]], ONES, "a: has rows of different lengths"),
        (ONES, ONES * 1j, "b: must hold real numbers"),
        ("text", ONES, "a: must hold real numbers"),
        (ONES * np.nan, ONES, "a: holds NaN"),
        (ONES, sparse.csr_array(ONES * np.inf), "b: holds NaN or infinity"),
    ]:
        with pytest.raises(InvalidRequest, match=message):
            function(a, b, 2)


def test_overflow_is_refused():
    with pytest.raises(InvalidRequest, match="a: holds numbers too large"):
        linalg.column_row_product(ONES * 1e200, ONES, 2)


@pytest.mark.parametrize("function", TAKING_A_PAIR)
def test_sparse_inputs_stay_sparse(function):
    """Dense, `a` would take 160 GB."""
    a = sparse.coo_array(([1.0, 2.0], ([0, 1], [5, 9])), shape=(100_000, 200_000))
    b = sparse.coo_array(([3.0, 4.0], ([5, 9], [0, 1])), shape=(200_000, 2))
    tracemalloc.start()
    try:
        function(a, b, 2)
        assert tracemalloc.get_traced_memory()[1] < 200e6
    finally:
        tracemalloc.stop()


def test_repeated_entries_add_up_and_the_input_is_left_alone():
    a = sparse.csr_array(([3.0, 1.0, 2.0], [1, 0, 0], [0, 3]), shape=(1, 2))
    np.testing.assert_allclose(linalg.optimal_probabilities(a, [1, 1]), [0.5, 0.5])
    assert a.indices.tolist() == [1, 0, 0]


def test_small_integers_do_not_wrap_around():
    a = sparse.csr_array(np.array([[100, 50]], np.int8))
    np.testing.assert_allclose(linalg.optimal_probabilities(a, [True, True]), [2 / 3, 1 / 3])


def test_zero_matrices_give_zero(form):
    zero = form(np.zeros((3, 3)))
    assert not linalg.independent_product(zero, zero, 2).any()
    assert not linalg.entrywise_product(zero, zero, 2).any()
    assert abs(linalg.column_row_product(zero, zero, 2)).sum() == 0
    assert not linalg.svd_factors(zero, zero, 2).product().any()
    assert linalg.linear_system_product(zero, zero).relative_error == 0
    assert linalg.error_bound(zero, zero, 2) == 0
    assert linalg.samples_needed(zero, zero, 1, probabilities="uniform", replace=False) == 1
