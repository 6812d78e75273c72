"""Open an Excel workbook for reading, and undo the escapes in its texts."""

import re
import warnings
from pathlib import Path
from typing import IO, Any

from openpyxl.cell.text import Text
from openpyxl.reader.excel import ExcelReader
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS
from openpyxl.xml.functions import iterparse

# Excel escapes only the underscore and what XML cannot hold. Any other code comes from a program
# that does not escape at all, and is meant as it stands.
_ESCAPE = re.compile(r"_x((?i:00[01][0-9a-f]|005f|d[89a-f][0-9a-f]{2}|fff[ef]))_")
# It says so while rows are read, but nothing is ever saved through it.
warnings.filterwarnings("ignore", ".* is not supported and will be removed", module="openpyxl")


def unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text)


def load_values(file: IO[bytes]) -> Any:
    """An openpyxl workbook that streams the saved values. Its texts still have their escapes."""
    reader = ExcelReader(file, read_only=True, data_only=True)

    def read_strings() -> None:
        """openpyxl's own removes the escape of an underscore, which makes a new escape."""
        if part := reader.package.find(SHARED_STRINGS):
            with reader.archive.open(part.PartName[1:]) as stream:
                for _, node in iterparse(stream):
                    if node.tag == f"{{{SHEET_MAIN_NS}}}si":
                        reader.shared_strings.append(Text.from_tree(node).content)
                        node.clear()

    reader.read_strings = read_strings
    with warnings.catch_warnings(action="ignore"):  # Of styles and extensions that it drops.
        reader.read()
    return reader.wb


def sheets_of(path: Path) -> list[list[list[Any]]]:
    """The cells of each sheet, row by row."""
    with path.open("rb") as file:
        return [
            [[unescaped(c) if isinstance(c, str) else c for c in row] for row in sheet.values]
            for sheet in load_values(file).worksheets
        ]
