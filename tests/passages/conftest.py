import pytest

import cosieve
from tests.support.corpora import MANUAL


@pytest.fixture
def path(tmp_path):
    cosieve.build(
        [MANUAL, {"id": "note", "text": "Buy rope."}], tmp_path / "index", passage_size=200
    )
    return tmp_path / "index"
