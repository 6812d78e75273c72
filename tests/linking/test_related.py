import pytest

from cosieve import InvalidRequest, related
from tests.support.corpora import ANIMALS


def test_related_is_like_for_every_document(topical):
    found = list(related(topical, 3))
    assert [id for id, _ in found] == topical.ids
    assert all(hits == topical.search(like=id, k=3).hits for id, hits in found[::7])


def test_options_shards_and_documents_without_matches(make_index):
    index = make_index([*ANIMALS, {"id": "empty", "text": ""}], shards=3)
    options = {"min_score": 0.2, "method": "exact"}
    assert dict(related(index, **options)) == {
        id: index.search(like=id, **options).hits for id in index.ids
    }
    with pytest.raises(InvalidRequest, match=r"^filter: "):
        related(index, filter={"colour": 1})
