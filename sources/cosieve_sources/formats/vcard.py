"""vCard 2.1, 3.0 and 4.0. The name is the title, the note is the text, and a UID is the id."""

import quopri
import re
from collections.abc import Iterator
from functools import partial

from cosieve_sources.decoding.labels import decoded
from cosieve_sources.decoding.lines import copy_lines, join_lines, parted_at
from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document, Place
from cosieve_sources.records.assembly import Records

_SEAM = re.compile(r"^END:VCARD(?=[^\s\x1a])", re.ASCII | re.IGNORECASE)
_PROPERTY = re.compile(r'(?:[\w-]+\.)?([\w-]+)((?:;(?:[^":;]|"[^"]*")*+)*+):(.*)', re.DOTALL)
_PART = re.compile(r"(?:\\.|[^;])+", re.DOTALL)
_ITEM = re.compile(r"(?:\\.|[^,])+", re.DOTALL)
_NAMES = {"fn": "name", "uid": "id", "org": "company", "title": "job_title", "tel": "phone"}
_NAMES |= {"adr": "address", "bday": "birthday", "name": "source_name", "id": "original_id"}
_PARTS_OF_A_NAME = ("last_name", "first_name", "middle_name", "prefix", "suffix")
# These describe the export or another property, and would tell two copies of a card apart.
_BOOKKEEPING = ("version", "prodid", "rev", "x-ablabel", "x-abadr", "x-abuid")


def read(source: Source) -> Iterator[Document]:
    given = source.options
    roles = {"title_field": given.title_field or "name", "text_field": given.text_field or ["note"]}
    records = Records(source.record_id, given.model_copy(update=roles), source.journal)
    for place, lines in _cards(source):
        values: dict[str, list[str]] = {}
        is_old = any(line.upper().startswith("VERSION:2") for line in lines)
        for line in lines:
            # Version 2.1 escapes only the semicolon, so any other backslash is meant.
            escaped = re.sub(r"\\(?![;,])", r"\\\\", line) if is_old else line
            for name, value in _columns(escaped, source):
                if value and value not in values.setdefault(name, []):
                    values[name].append(value)
        if "name" not in values:
            parts = ("first_name", "middle_name", "last_name")
            spelled = " ".join(word for part in parts for word in values.get(part, ()))
            values["name"] = [spelled] if spelled else values.get("company", [])[:1]
        record = {name: found[0] if len(found) == 1 else found for name, found in values.items()}
        blank = dict.fromkeys(["name", "note", *given.text_field], "")
        yield from records.object(blank | {n: value for n, value in record.items() if value}, place)


def _cards(source: Source) -> Iterator[tuple[Place, list[str]]]:
    """The properties of each, unfolded. Those of a card inside it, as an agent's, are left out."""
    properties, start, size, is_inside = list[list[str]](), 0, 0, False
    for number, raw in enumerate(parted_at(_SEAM, map(bytes.decode, source.lines())), 1):
        line = raw.removesuffix("\n").lstrip("\ufeff")
        word, last = line.rstrip().upper(), properties[-1] if properties else [""]
        source.check_size(size := size + len(line), start)
        if word == "BEGIN:VCARD" and start and re.fullmatch(r"(?i)AGENT[^:]*:\s*", last[0]):
            source.journal.skip("a card inside a card")
            is_inside = True
        elif is_inside:
            is_inside = word != "END:VCARD"
            properties.append([""])
        elif word == "BEGIN:VCARD":
            if start:
                source.journal.bad(f"{source.name}:{start}: this card has no END:VCARD")
            properties, start, size = [], number, 0
        elif not start:
            if word.strip("\x1a"):
                source.journal.bad(f"{source.name}:{number}: text outside any BEGIN:VCARD")
        elif word == "END:VCARD":
            yield Place(source.name, start, number - start + 1), list(map("".join, properties))
            properties, start = [], 0
        elif last[-1].endswith("=") and _is_quoted_printable(last[0].partition(":")[0]):
            last[-1:] = last[-1][:-1], line
        elif line.startswith((" ", "\t")):
            last.append(line[1:])
        elif properties and not _PROPERTY.match(line):  # Some programs do not escape a line's end.
            last.append(f"\n{line}")
        else:
            properties.append([line])
    if start:
        source.journal.bad(f"{source.name}:{start}: this card has no END:VCARD")


def _is_quoted_printable(parameters: str) -> bool:
    return "QUOTED-PRINTABLE" in parameters.upper()


def _columns(line: str, source: Source) -> Iterator[tuple[str, str]]:
    if not (found := _PROPERTY.match(line)) or found[1].lower() in _BOOKKEEPING:
        return
    name, parameters, value = found[1].lower(), found[2].upper(), found[3]
    if re.search(r"BASE64|ENCODING=B\b", parameters) or value.startswith("data:"):
        source.journal.skip("a card's picture, sound or key")
        return
    if _is_quoted_printable(parameters):
        label = re.search(r"CHARSET=([^;]+)", parameters)
        raw = quopri.decodestring(value.encode())
        value = re.sub(r"\r\n?", "\n", decoded(raw, label[1] if label else source.options.encoding))
    if name == "n":
        parts = re.split(r"(?<!\\);", value)
        yield from zip(_PARTS_OF_A_NAME, map(_unescaped, parts), strict=False)
    elif name in ("adr", "org"):
        yield _NAMES[name], ", ".join(filter(None, map(_unescaped, _PART.findall(value))))
    elif name in ("categories", "nickname"):
        yield from ((name, _unescaped(item)) for item in _ITEM.findall(value))
    else:
        yield _NAMES.get(name, name), _unescaped(re.sub("^tel:" * (name == "tel"), "", value))


def _unescaped(value: str) -> str:
    return re.sub(r"\\([nN])|\\([\\,;:])", lambda escape: escape[2] or "\n", value).strip()


copy, join = partial(copy_lines, seam=_SEAM), partial(join_lines, seam=_SEAM)
