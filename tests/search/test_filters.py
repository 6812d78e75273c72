import datetime

import numpy as np
import pytest

from cosieve import InvalidRequest
from tests.support.reference import Reference, assert_hits, ids_of, recall

FIELDS = {
    "a": {"kind": "bug", "size": 7, "day": "2024-03-05T09:30", "tags": ["x", "y"], "open": True},
    "b": {"kind": "Bug", "size": "007", "day": "5 March 2024", "tags": ["y"], "open": "FALSE"},
    "c": {"kind": "idea", "size": "10.5", "day": "2024-03-06", "by": {"team": "ops"}},
    "d": {"size": "", "us": "3/5/2024 1:00 PM", "vague": "01/02/2024"},
    "e": {"us": "3/25/2024"},
}


@pytest.fixture(scope="module", params=[1, 3])
def index(request, make_index):
    documents = [{"id": id, "text": "heron", **fields} for id, fields in FIELDS.items()]
    return make_index(documents, shards=request.param)


@pytest.mark.parametrize(
    ("filter", "ids"),
    [
        ({"kind": "bug"}, "a"),
        ({"kind": ["idea", "Bug", "other"]}, "bc"),
        ({"kind": []}, ""),
        ({"size": 7}, "ab"),
        ({"size": "007"}, "b"),
        ({"size": {"gt": 7}}, "c"),
        ({"size": {"gte": "7", "lt": 10.5}}, "ab"),
        ({"day": "2024-03-05"}, "ab"),
        ({"day": {"lte": "2024-03-05"}}, "ab"),
        ({"day": {"gt": datetime.date(2024, 3, 5)}}, "c"),
        ({"day": {"gte": "2024-03-05T09:00:00Z", "lt": "2024-03-06"}}, "a"),
        ({"us": {"gt": "2024-03-05 12:00", "lt": "2024-03-06"}}, "d"),
        ({"tags": "y", "open": False}, "b"),
        ({"by.team": "ops"}, "c"),
        ({"id": ("e", "a", "z")}, "ae"),
    ],
)
def test_conditions(index, filter, ids):
    for options in ({}, {"method": "sampled"}, {"draws": "independent"}):
        assert "".join(ids_of(index.search("heron", filter=filter, **options))) == ids


@pytest.mark.parametrize(
    ("filter", "message"),
    [
        ({"colour": 1}, "filter: .*'colour'.* id, by.team, day, kind, open, size"),
        ({"size": {"over": 1}}, "filter.size: must be"),
        ({"size": None}, "filter.size: must be"),
        ({"size": {}}, "filter.size: a range needs"),
        ({"kind": {"gt": 1}}, "filter.kind: the field holds no numbers"),
        ({"vague": {"gt": "2024-01-01"}}, "order of day and month"),
    ],
)
def test_a_wrong_filter_says_why(index, filter, message):
    with pytest.raises(InvalidRequest, match=message):
        index.search("heron", filter=filter)


def test_fields_are_described(index):
    fields = {field.name: field for field in index.info().fields}
    assert [fields[name].type for name in ("size", "day", "tags")] == ["number", "date", "text"]
    assert fields["tags"].values == {"x": 1, "y": 2}


@pytest.mark.parametrize("step", [2, 1000])
def test_a_filter_applies_before_the_best_are_chosen(topical, step):
    reference, kept = Reference(topical), list(range(0, 4000, step))
    terms = reference.row(1)
    expected = reference.best(terms, 4, lambda id: int(id[1:]) % step == 0)
    search = {"terms": terms, "k": 4, "filter": {"number": kept}, "recall": 1}
    for result in [topical.search(**search), *topical.search_batch([search, search])]:
        assert len(result.hits) == 4
        assert_hits(result, expected)


@pytest.mark.parametrize(
    "filter", [{"places": "usa"}, {"date": {"gte": "1987-04-01"}}, {"topics": "earn"}]
)
def test_the_recall_promise_holds_under_a_filter(reuters, filter):
    searches = [
        {"like": id, "filter": filter} for id in np.random.default_rng(4).choice(reuters.ids, 300)
    ]
    results = reuters.search_batch(search | {"method": "sieve"} for search in searches)
    truths = reuters.search_batch(search | {"method": "exact"} for search in searches)
    assert not all(result.exact for result in results)
    assert np.mean(list(map(recall, results, truths))) >= 0.97


@pytest.mark.parametrize("separator", "./-")
@pytest.mark.parametrize("shards", [1, 2, 40])
def test_the_order_of_day_and_month_is_the_whole_indexs(make_index, shards, separator):
    vague = [f"01.{day:02}.{year}" for year in (2022, 2023, 2024) for day in range(1, 13)]
    values = [*(f"-{n}" for n in range(25)), *vague, "12.25.2024"]
    documents = [{"id": v, "text": "heron", "on": v.replace(".", separator)} for v in values]
    index = make_index(documents, shards=shards)
    for condition in ("2024-01-02", f"01{separator}02{separator}2024"):
        assert ids_of(index.search("heron", filter={"on": condition})) == ["01.02.2024"]
    assert ids_of(index.search("heron", filter={"on": {"gte": "2024-02-01"}})) == ["12.25.2024"]
    assert index.info().fields[0].type == "date"


PARTS = [
    {
        "id": "a",
        "text": "owl",
        "owner": None,
        "closed": None,
        "parts": [{"kind": "x"}, {"kind": "y"}],
    },
    {"id": "b", "text": "owl", "owner": "desk", "closed": None, "parts": []},
    {"id": "c", "text": "owl", "owner": ""},
]


@pytest.mark.parametrize(
    ("filter", "expected"),
    [
        ({"closed": "yes"}, ""),
        ({"closed": {"gte": 1}}, ""),
        ({"closed": {"exists": False}}, "abc"),
        ({"owner": {"exists": True}}, "b"),
        ({"owner": {"not": ["desk"]}}, "ac"),
        ({"id": {"not": "a"}}, "bc"),
        ({"parts.kind": "y"}, "a"),
        ({"parts": {"exists": False}}, "bc"),
        ({"$or": [{"parts.kind": "x"}, {"$or": [{"owner": "desk"}]}], "id": ["b", "c"]}, "b"),
        ({"$or": []}, ""),
    ],
)
def test_not_exists_and_or(make_index, filter, expected):
    hits = make_index(PARTS, shards=2).search("owl", filter=filter).hits
    assert "".join(hit.id for hit in hits) == expected


def test_a_fault_inside_or_is_named(animals):
    with pytest.raises(InvalidRequest, match=r"^filter.\$or.1.legs: "):
        animals.search("owl", filter={"$or": [{}, {"legs": {"above": 1}}]})


@pytest.mark.parametrize(
    "bound", ["March 5th, 2024 at 11 a.m.", "2024-03-05T11", "2024-03-05 11:00"]
)
def test_a_bound_with_an_hour_does_not_stand_for_its_day(make_index, bound):
    index = make_index([{"text": "emu", "when": f"2024-03-05 {hour}:00"} for hour in (10, 12)])
    assert [hit.id for hit in index.search("emu", filter={"when": {"lte": bound}})] == ["1"]
