import pytest

from cosieve_indexer.summary import Summary
from cosieve_sources.journal import Journal
from cosieve_sources.options import ReadOptions
from cosieve_sources.reading import read


@pytest.fixture
def reading(tmp_path, monkeypatch):
    """Read sources in an empty working folder. `reading.summary` is that of the last call."""
    monkeypatch.chdir(tmp_path)

    def documents(sources, content=None, **options):
        if content is not None:
            raw = content.encode() if isinstance(content, str) else content
            (tmp_path / sources).write_bytes(raw)
        documents.summary, chosen = Summary(), ReadOptions(**options)
        found = read(sources, chosen, Journal(documents.summary, chosen.skip_bad))
        return [{"id": d.id, "title": d.title, "text": d.text, **d.fields} for d in found]

    return documents
