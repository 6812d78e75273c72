"""The steps of a copy, and what belongs to the workbook as a whole."""

from collections.abc import Iterator, Mapping
from xml.etree.ElementTree import Element

from cosieve_sources.formats.xlsx_copy.cells import STALE
from cosieve_sources.formats.xlsx_copy.editing import Edit
from cosieve_sources.formats.xlsx_copy.package import (
    CONTENT_TYPES,
    Package,
    children,
    descendants,
    relationship_id,
    tag_of,
)
from cosieve_sources.formats.xlsx_copy.references import Gaps, References
from cosieve_sources.formats.xlsx_copy.sheets import edit_sheet

_MAIN = "xl/workbook.xml"
_TYPES = {
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet.main+xml",
    ".xltx": "application/vnd.openxmlformats-officedocument.spreadsheetml.template.main+xml",
    ".xlsm": "application/vnd.ms-excel.sheet.macroEnabled.main+xml",
    ".xltm": "application/vnd.ms-excel.template.macroEnabled.main+xml",
}
_BEFORE_CALCULATION = ("sheets", "functionGroups", "externalReferences", "definedNames")


def fit_suffix(package: Package, suffix: str) -> None:
    """Excel opens no workbook whose type differs from its suffix."""
    if suffix in (".xlsx", ".xltx") and _has_macros(package):
        raise ValueError(f"a file that ends in {suffix} cannot hold its macros, as .xlsm can")
    with package.editing(CONTENT_TYPES) as types:
        for entry in types:
            if suffix in _TYPES and entry.get("ContentType") in _TYPES.values():
                entry.set("ContentType", _TYPES[suffix])


def drop_rows(package: Package, dropped: Mapping[str, set[int]]) -> Iterator[str]:
    """`dropped` has rows by the title of their sheet. Gives warnings."""
    if package.related("", "origin"):
        raise ValueError("it is signed, and the signature would not hold for a copy")
    parts = {link.id: link.part for link in package.related(_MAIN)}
    with package.editing(_MAIN) as book:
        sheets = {s.attrib["name"]: parts.get(relationship_id(s)) for s in _listed(book, "sheets")}
        if unknown := [title for title in dropped if not sheets.get(title)]:
            raise ValueError(f"its sheet {unknown[0]} cannot be found")
        references = References({title: Gaps(dropped.get(title, ())) for title in sheets})
        asks = (c.get("fullCalcOnLoad") in ("1", "true") for c in children(book, "calcPr"))
        edit = Edit(package, references, has_placeholders=any(asks))
        yield from _move_names(references, _listed(book, "definedNames"))
        for title, part in sheets.items():
            if part:
                edit_sheet(edit, title, part)
        if STALE in edit.changes:
            _ask_for_calculation(book)
    for link in package.related(_MAIN, "calcChain"):  # A spreadsheet makes this list anew.
        package.remove(_MAIN, link)
    _move_pivot_sources(edit)
    _erase_unused_strings(edit)
    yield from (f"{what}: {count:,}" for what, count in edit.changes.items() if count)
    if _has_macros(package):
        yield "its macros are kept as they are, also where they name rows that have moved"


def _listed(book: Element, tag: str) -> list[Element]:
    return [item for items in children(book, tag) for item in items]


def _has_macros(package: Package) -> bool:
    return bool(package.related(_MAIN, "vbaProject", "xlMacrosheet", "xlIntlMacrosheet"))


def _move_names(references: References, names: list[Element]) -> Iterator[str]:
    """Print areas are names too. A relative row in a name counts from the cell that uses it."""
    known = references.broken_names
    while broken := [
        name.attrib["name"]
        for name in names
        if name.attrib["name"].casefold() not in known
        and references.moved(name.text or "", step=0).is_broken
    ]:
        known.update(map(str.casefold, broken))
        yield f"these names pointed at a dropped row, and now at #REF!: {', '.join(broken)}"
    for name in names:
        name.text = references.moved(name.text or "", step=0).formula


def _ask_for_calculation(book: Element) -> None:
    if not children(book, "calcPr"):
        place = list(book).index(children(book, *_BEFORE_CALCULATION)[-1]) + 1
        book.insert(place, Element(book.tag.removesuffix(tag_of(book)) + "calcPr"))
    children(book, "calcPr")[0].set("fullCalcOnLoad", "1")


def _move_pivot_sources(edit: Edit) -> None:
    for link in edit.package.related(_MAIN, "pivotCacheDefinition"):
        with edit.package.editing(link.part) as cache:
            for source in descendants(cache, "worksheetSource", "rangeSet"):
                gaps, area = edit.references.gaps(source.get("sheet", "")), source.get("ref")
                if relationship_id(source):  # It lies in another workbook.
                    continue
                if area and not gaps.area(area):
                    raise ValueError("a pivot table would lose all its rows")
                if not area or gaps.cuts(area):
                    cache.set("refreshOnLoad", "1")
                    edit.changes["pivot tables that may hold dropped rows until refreshed"] += 1
                if area:
                    source.set("ref", gaps.areas(area))


def _erase_unused_strings(edit: Edit) -> None:
    """They become empty and keep their places, so no cell needs another number."""
    for link in edit.package.related(_MAIN, "sharedStrings"):
        with edit.package.editing(link.part) as table:
            strings = children(table, "si")
            for number in set(map(int, filter(None, edit.dropped_strings - edit.kept_strings))):
                string = strings[number]
                string[:] = [Element(string.tag.removesuffix("si") + "t")]
            table.attrib.pop("count", None)
