"""BibTeX. An entry's key is its id, and LaTeX becomes plain text."""

import logging
import re
from collections.abc import Iterator

import bibtexparser
from bibtexparser.model import Entry, ParsingFailedBlock, String
from pylatexenc.latex2text import LatexNodes2Text

from cosieve_sources.decoding.lines import copy_lines, join_lines
from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document, Place
from cosieve_sources.records.citations import Tags, citations

_VERBATIM = ("url", "doi", "file", "eprint")
_NAMES = {"author": "authors", "id": "original_id"}
_SEPARATORS = {"author": r"(?i:\sand\s)", "editor": r"(?i:\sand\s)", "keywords": "[,;]"}
# A formula ends in neither a space nor before a digit, so "$5 or $30" has none.
_FORMULA_OR_SIGN = re.compile(r"\\.|\$\$[^$]+\$\$|\$(?!\s)(?:\\.|[^$\\])+(?<!\s)\$(?!\d)|([$%&])")
# pylatexenc would leave these out.
_SIGNS = {"textless": "<", "textgreater": ">", "textbar": "|", "textunderscore": "_"}
_SIGNS |= {"textquotesingle": "'", "textquotedbl": '"'} | {n: n for n in ("TeX", "LaTeX", "BibTeX")}
_SIGN = re.compile(rf"\\({'|'.join(_SIGNS)})(?![a-zA-Z])")
# pylatexenc would drop what these hold, or put a placeholder there.
_WRAPPER = re.compile(
    r"\\(?:[cC]ite[a-z]*|(?:eq|auto|[cC])?ref|text(?:tt|sf|up|md)|mbox|keywords)\*?(?![a-zA-Z])"
    r"|\\href\s*(\{[^{}]*\})"
)
_TIE = re.compile(r"(?<=[^\s(\[/\\])~")


def read(source: Source) -> Iterator[Document]:
    for library in ("bibtexparser", "pylatexenc"):  # They log what we report ourselves.
        logging.getLogger(library).setLevel(logging.CRITICAL)
    return citations(source, _entries(source), _NAMES | {"@key": "id"}, ["booktitle", "chapter"])


def _entries(source: Source) -> Iterator[tuple[Place, Tags]]:
    strings: dict[str, str] = {}
    for block in bibtexparser.parse_string(source.text(), parse_stack=[]).blocks:
        lines = (block.raw or "").count("\n") + 1
        place = Place(source.name, (block.start_line or 0) + 1, lines)
        # One whose key is repeated is an entry all the same, and the build will name both places.
        entry = getattr(block, "ignore_error_block", None) or block
        if isinstance(entry, String):
            strings[entry.key.lower()] = _resolved(entry.value, strings, source)
        elif isinstance(entry, Entry):
            tags = [("@key", entry.key), ("type", entry.entry_type)]
            for field in entry.fields:
                tags += _tags(field.key.lower(), _resolved(field.value, strings, source))
            yield place, tags
        elif isinstance(entry, ParsingFailedBlock):
            source.journal.bad(f"{place}: not a valid entry; a brace or a quote may be open")


def _resolved(value: str, strings: dict[str, str], source: Source) -> str:
    """A value is texts in braces or quotes, numbers and names of strings, which # joins."""
    pieces = [
        part[1:-1] if part[:1] + part[-1:] in ("{}", '""') else strings.get(part.lower(), part)
        for part in map(str.strip, _split(value, "#", heeds_quotes=True))
    ]
    source.check_size(sum(map(len, pieces)))
    return "".join(pieces)


def _split(text: str, separator: str, heeds_quotes: bool = False) -> Iterator[str]:
    """Not inside braces."""
    start, depth, is_quoted = 0, 0, False
    for token in re.finditer(rf'\\.|[{{}}"]|({separator})', text):
        depth += (token[0] == "{") - (token[0] == "}")
        is_quoted ^= heeds_quotes and token[0] == '"' and not depth
        if token[1] and not (depth or is_quoted):
            yield text[start : token.start()]
            start = token.end()
    yield text[start:]


def _tags(name: str, value: str) -> Tags:
    text = " ".join(value.split())
    if name in ("author", "editor"):
        text = re.sub(r"(?<= and )others$", "et al.", text)
    parts = _split(text, _SEPARATORS[name]) if name in _SEPARATORS else [text]
    return [(name, part if name in _VERBATIM else _plain(part).strip()) for part in parts]


def _plain(latex: str) -> str:
    """A ~ ties two words together, unless it means "about" or is part of an address."""
    latex = _SIGN.sub(lambda sign: f"{{{_SIGNS[sign[1]]}}}", _TIE.sub(" ", latex))
    latex = _WRAPPER.sub(lambda found: f"{found[1]} " if found[1] else "{}", latex)
    if "\\" not in latex and "$" not in latex:
        return re.sub("[{}]", "", latex).replace("---", "—").replace("--", "–")
    # Databases leave these unescaped, and LaTeX would take them for a comment or a formula.
    escaped = _FORMULA_OR_SIGN.sub(lambda found: "\\" * bool(found[1]) + found[0], latex)
    escaped = re.sub(r"(?<!\\)%", r"\\%", re.sub(r"(?<!\\)~", r"{\\textasciitilde}", escaped))
    try:
        return str(LatexNodes2Text().latex_to_text(escaped))
    except Exception:  # It trips over macros without their arguments.
        return re.sub(r"\\[a-zA-Z]*|[{}]", "", latex)


copy, join = copy_lines, join_lines
