"""What all the steps of a workbook's copy share."""

from collections import Counter
from dataclasses import dataclass, field

from cosieve_sources.formats.xlsx_copy.package import Package
from cosieve_sources.formats.xlsx_copy.references import References


@dataclass
class Edit:
    package: Package
    references: References
    has_placeholders: bool = False
    """The workbook asks to be calculated when it is opened, so a saved 0 may be no result."""
    changes: Counter[str] = field(default_factory=Counter)
    """What the user is to be told of, and how often it happened."""
    kept_strings: set[str] = field(default_factory=set)
    dropped_strings: set[str] = field(default_factory=set)
    """These two are numbers of shared strings."""

    def pointer(self, formula: str, home: str, what: str) -> str:
        """Move a reference that may break, as it does in a spreadsheet, without a cell's loss."""
        moved = self.references.moved(formula, home)
        self.changes[f"{what} that pointed at a dropped row, and now at #REF!"] += moved.is_broken
        return moved.formula
