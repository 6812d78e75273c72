"""`group_by` against a whole ranking that is grouped here."""

from collections import Counter

import pytest

import cosieve
from cosieve import Index, InvalidRequest
from tests.support.corpora import topical_corpus
from tests.support.reference import ids_of


def with_fields(number, document):
    thread = ["crowd", "crowd", "crowd", f"t{number % 37}", None, "", ["a", f"b{number % 4}"]]
    return document | {"thread": thread[number % 7], "colour": f"c{number % 5}"}


@pytest.fixture(scope="module", params=["classic", "text"])
def index(request, make_index):
    documents = [with_fields(*pair) for pair in enumerate(topical_corpus(900))]
    built = make_index(documents[:800], preset=request.param, shards=2)
    cosieve.add(built, documents[780:], quick=True)
    return Index(built)


@pytest.mark.parametrize(
    "options",
    [{}, {"filter": {"colour": "c1"}}, {"min_score": 0.05}, {"samples": 5000, "seed": 1}],
    ids=str,
)
def test_pages_and_counts_fit(index, options):
    asked = {"like": index.ids[3], "offset": 0} | options
    best, colours = {}, set()
    for hit in index.search(**asked, k=1000, fields=["thread", "colour"]):
        best.setdefault(group := str(hit.fields["thread"] or hit.id), hit.id)
        colours.add((hit.fields["colour"], group))
    asked |= {"group_by": "thread", "k": 7}
    pages = [index.search(**asked | {"offset": n}) for n in range(0, len(best) + 7, 7)]
    assert [id for page in pages for id in ids_of(page)] == list(best.values())
    assert len(best) > 7
    if "samples" not in options:
        counted = index.search(**asked, count=True, facets=["colour"])
        assert counted.total == len(best)
        assert counted.facets["colour"] == Counter(colour for colour, _ in colours)


def test_a_group_lies_behind_a_crowd(make_index):
    crowd = [{"text": "ferry", "thread": "a"}] * 3000
    index = make_index([*crowd, {"id": "last", "text": "ferry late again", "thread": "b"}])
    results = index.search_batch(["ferry"] * 2, group_by="thread", k=3)
    assert list(map(ids_of, results)) == [["1", "last"]] * 2
    with pytest.raises(InvalidRequest, match="no field 'tread'; the fields are thread"):
        index.search("ferry", group_by="tread")
