"""Numbers and dates, read as their whole column is written."""

import pytest

from cosieve import InvalidRequest


def kept(make_index, values, condition):
    index = make_index([{"id": n, "text": "owl", "v": v} for n, v in enumerate(values)], shards=2)
    result = index.search("owl", filter={"v": condition})
    return sorted(int(hit.id) for hit in result.hits), result.warnings


@pytest.mark.parametrize(
    "values",
    [
        ["12.5", "1,250.25", "1,300"],
        ["12,5", "1.250,25", "1.300"],
        ["12,5", "1,250.25", "900"],
        ["(600.00)", "$1,250", "USD 700.10"],
        ["−600 €", "1 250,25 €", "1\u202f300,- €"],
        ["12,-", "1.250,-", "900"],
        ["600-", "1'250.25", "1,30,000"],
    ],
)
def test_numbers(make_index, values):
    assert kept(make_index, values, {"gte": 500}) == ([1, 2], [])


@pytest.mark.parametrize(
    "values",
    [
        ["05/Mar/24 9:15 AM", "05/Mar/24 12:15 PM"],
        ["Tue, 05 Mar 2024 12:30:00 +0100 (CET)", "Tue, 5 Mar 2024 07:30 EST"],
        ["Tue Mar 05 09:00:00 +0000 2024", "Tue Mar  5 13:00:00 2024"],
        ["March 5th, 2024 at 11 a.m.", "Tuesday, March 5, 2024 1:05 PM GMT+1"],
        ["3/5/24 11:00 AM", "3/25/24 1:00 PM"],
        ["05.03.24, 11:00", "05.03.2024 13:00"],
        ["2024-03-05 12:30:00.123 +01:00", "20240305T130000Z"],
        ["/Date(1709629200000)/", "2024 Mar 6"],
        [45356.4, "45356,6"],
        [1709629200, 1709647200],
        [1709629200000, 1709647200000],
        [20240305, 20240306],
    ],
)
def test_dates(make_index, values):
    assert kept(make_index, values, {"gte": "2024-03-05T12:00", "lt": "2025-01-01"}) == ([1], [])
    assert kept(make_index, values, {"gte": "2024-03-05"}) == ([0, 1], [])


@pytest.mark.parametrize(
    "first", [1768900000000000001, 10**30, 10**200], ids=["64 bits", "more", "far more"]
)
def test_integers_of_any_size(make_index, first):
    values = [first, str(first + 1), first + 2]
    assert kept(make_index, values, {"gt": first + 1})[0] == [2]
    assert kept(make_index, values, first + 1)[0] == [1]


def test_what_can_be_read_two_ways_is_named(make_index):
    found, [warning] = kept(make_index, ["900", "1,250"], {"gte": 1000})
    assert (found, "1,250" in warning) == ([1], True)
    with pytest.raises(InvalidRequest, match="01/02/2024 can be read with the day or the month"):
        kept(make_index, ["01/02/2024", "03/04/2024"], {"gte": "2024-01-01"})
