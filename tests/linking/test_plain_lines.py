"""Lines that compiled code has read must give what the ordinary reader gives."""

import gzip
import json
import pickle
import sys
import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cosieve
from cosieve import InputError
from cosieve_engine.compiled.strings import pack_texts
from cosieve_indexer.pipeline import counting
from cosieve_linking.columns.forms import same_form
from cosieve_linking.columns.outlines import outlines_of
from cosieve_linking.columns.rows import ComparedRows
from cosieve_sources import runs
from cosieve_sources.decoding import lines as line_copies
from cosieve_sources.decoding.json_lines import scan
from cosieve_sources.documents import Origin
from cosieve_sources.records import plain_lines

VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=6,
)
ODD_LINES = [
    "",
    '{"id": "", "title": "No id", "text": "the owl is on the roof"}',
    '{"id": 1.50, "title": "N/A", "text": "The owl is on the  roof"}',
    '{"id": "d7", "title": null, "text": "a half \\ud83d pair", "tags": [NaN]}',
    '{"id": "other", "body": "the owl is on the roof"}',
    '{"id": "blank", "title": "", "text": ""}',
]


@settings(max_examples=600)
@given(st.text() | st.integers(), st.text(), VALUES, st.booleans(), st.data())
def test_a_plain_line_is_valid_and_has_these_values(id, text, more, is_ascii, data):
    line = json.dumps({"more": more, "text": text, "id": id, "title": None}, ensure_ascii=is_ascii)
    at = data.draw(st.integers(0, len(line)))
    change = data.draw(st.sampled_from(["", *'"\\,:{}[]0-.eu \t\x01', "\\u", "\\ud800"]))
    for one in (line, line[:at] + change + line[at + data.draw(st.integers(0, 1)) :]):
        found = scan(f"{one}\n".encode(), Origin("id", "title", ("text",)), [])
        if found.shapes[0]:
            record = json.loads(one)
            assert found.ids.texts() + found.texts.texts() == [
                str(record["id"]),
                "",
                record["text"],
            ]
        elif one is line:
            may_be_blank = str(id)[:1] in ' "\\' or not " " < str(id)[0] < "\x7f"
            is_odd = any(odd in line for odd in ("\\u0000", "Infinity"))
            assert may_be_blank or is_odd or str(id)[0] == "-"


def lines_with_copies(has_ids):
    lines = []
    for n in range(2400):
        text = f'The "café" of town{n % 1700} is on the hill,\nand it has {n % 1700} seats.'
        text = text.upper() if n % 7 == 0 else text + "\nRegards,\nAnn" * (n % 11 == 0)
        row = {"id": f"d{n % 2390}"} if has_ids else {}
        row |= {"text": text, "title": f"Place {n % 1700}"} | ({"n": [n, {}]} if n > 2300 else {})
        lines.append(json.dumps(row, ensure_ascii=n % 2 == 0))
        lines += [ODD_LINES[n // 100 % len(ODD_LINES)]] * (n % 100 == 99 and n > 600)
    return lines


def outcome(source, output, **options):
    result = cosieve.dedupe(source, output, **options)
    dropped = [drop._asdict() for drop in result.dropped]
    return dropped, result.kept, result.look_alikes, result.summaries, output.read_bytes()


@pytest.fixture
def run_sizes(monkeypatch):
    sizes, keep = [], ComparedRows._keep_run
    monkeypatch.setattr(ComparedRows, "_keep_run", lambda *a: sizes.append(a[-1].size) or keep(*a))
    monkeypatch.setattr(runs, "LARGEST_COPIED", 0)
    monkeypatch.setattr(counting, "_BATCH_BYTES", 20_000)
    return sizes


@pytest.mark.parametrize(
    ("has_ids", "name", "encoding", "ending", "options"),
    [
        (True, "in.jsonl", "utf-8", "\n", {}),
        (False, "in.jsonl", "utf-8", "\n", {"exact": True, "threads": 1}),
        (True, "in.jsonl", "utf-8", "\r\n", {"threshold": 0.9, "preset": "classic"}),
        (True, "in.jsonl", "utf-8-sig", "\n", {"keep": "longest", "text_field": "text"}),
        (False, "in.jsonl", "cp1252", "\n", {"against": ['The "café" of town9 is on the hill']}),
        (True, "in.jsonl.gz", "utf-8", "\n", {"merge": True}),
    ],
)
def test_runs_change_nothing(
    tmp_path, monkeypatch, run_sizes, has_ids, name, encoding, ending, options
):
    raw, source = ending.join(lines_with_copies(has_ids)).encode(encoding), tmp_path / name
    source.write_bytes(gzip.compress(raw) if name.endswith(".gz") else raw)
    options = options | ({"threshold": 0.3} if "against" in options else {})
    quick = outcome(source, tmp_path / "out.jsonl", **options)
    pairs = list(cosieve.duplicates(source, limit=50))
    assert sum(run_sizes) > 2500
    monkeypatch.setattr(plain_lines, "SHORTEST_RUN", sys.maxsize)
    assert outcome(source, tmp_path / "out.jsonl", **options) == quick
    assert list(cosieve.duplicates(source, limit=50)) == pairs
    assert quick[0]


def test_a_broken_line_among_runs_has_its_number(tmp_path, run_sizes):
    lines = lines_with_copies(True)
    lines[2000] = lines[2000][:-1]
    (tmp_path / "in.jsonl").write_text("\n".join(lines))
    with pytest.raises(InputError, match=r"in\.jsonl:2001: not valid JSON"):
        cosieve.dedupe(tmp_path / "in.jsonl")
    assert run_sizes


def test_a_file_that_has_changed_is_not_read_again(tmp_path, run_sizes):
    source, lines = (
        tmp_path / "in.jsonl",
        [json.dumps({"text": f"the {n} is in the {n % 9}"}) for n in range(2000)],
    )
    source.write_text("\n".join([*lines, lines[1500], ""]))
    result, late = (cosieve.dedupe(source) for _ in range(2))
    assert pickle.loads(pickle.dumps(result)).kept == result.kept
    source.write_text("\n".join(lines[1:]))
    with pytest.raises(InputError, match=r"in\.jsonl has changed since it was read"):
        late.thresholds  # noqa: B018


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_copy_in_blocks_of_any_size(tmp_path, monkeypatch, ending):
    lines = [f'{{"text": "the row {n // 2} is here"}}{ending}'.encode() for n in range(40)]
    (tmp_path / "in.jsonl").write_bytes(b"".join(lines))
    for size in (1, 7, 29, 30, 31, 32):
        monkeypatch.setattr(line_copies, "BLOCK", size)
        cosieve.dedupe(tmp_path / "in.jsonl", tmp_path / "out.jsonl", exact=True)
        assert (tmp_path / "out.jsonl").read_bytes() == b"".join(lines[::2])


@pytest.mark.parametrize("mark", [b"", b"\xef\xbb\xbf"])
def test_a_copy_of_many_megabytes(tmp_path, mark):
    lines = [b'{"text": "the %d is%s"}\n' % (n // 2, b" so long" * 1000) for n in range(2600)]
    (tmp_path / "in.jsonl").write_bytes(mark + b"".join(lines))
    cosieve.dedupe(tmp_path / "in.jsonl", tmp_path / "out.jsonl", exact=True)
    assert (tmp_path / "out.jsonl").read_bytes() == mark + b"".join(lines[::2])


def test_every_character_has_the_outline_of_its_same_form():
    characters = [c for c in map(chr, range(33, 0x1FFFF)) if unicodedata.category(c)[0] != "C"]
    one, other = (
        outlines_of(pack_texts(part for c in characters for part in ("", form(f"a{c}")))).hashes
        for form in (str, same_form)
    )
    assert (one == other).all()
    assert len(set(one.tolist())) > 0.4 * len(one)
