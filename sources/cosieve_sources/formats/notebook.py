"""A Jupyter notebook: the text and code of its cells, without their outputs."""

import json
import re
from collections.abc import Iterator
from itertools import compress

from cosieve_engine.errors import InputError
from cosieve_sources import limits
from cosieve_sources.decoding.markdown import markdown_outline
from cosieve_sources.decoding.source import Source
from cosieve_sources.documents import Document
from cosieve_sources.formats.markdown import first_heading
from cosieve_sources.outline import Outline, concatenated


def read(source: Source) -> Iterator[Document]:
    try:
        notebook = json.loads(source.text())
        sheets = notebook.get("worksheets", [notebook])  # As before version 4.
        cells = [cell for sheet in sheets for cell in sheet["cells"]]
        texts = ["".join(cell.get("source", cell.get("input", ""))) for cell in cells]
        title = notebook.get("metadata", {}).get("title")
    except json.JSONDecodeError as error:
        raise InputError(f"{source.name}:{error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{source.name}: {limits.TOO_DEEP}") from None
    except (AttributeError, KeyError, TypeError):
        raise InputError(f"{source.name}: not a notebook: it has no list of cells") from None
    prose = [cell.get("cell_type") == "markdown" for cell in cells]
    title = title if isinstance(title, str) else first_heading("\n".join(compress(texts, prose)))
    return source.whole(title, *concatenated(map(_outlined, texts, prose)))


def _outlined(cell: str, is_prose: bool) -> tuple[str, Outline]:
    text = re.sub(r"data:[\w/+-]+;base64,[\w+/=]+", "", cell)
    return text, markdown_outline(text) if is_prose else Outline([], [], [(0, len(text))])
