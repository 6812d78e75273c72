"""What a sheet or a table attaches to ranges: filters, links, validations and formats."""

from xml.etree.ElementTree import Element

from cosieve_sources.formats.xlsx_copy.editing import Edit
from cosieve_sources.formats.xlsx_copy.package import children, descendants, tag_of
from cosieve_sources.formats.xlsx_copy.references import Gaps, rows_of, with_rows

_FORMULAS = ("f", "formula", "formula1", "formula2")
_AS_THEY_ARE = ("sheetData", "sheetViews", "customSheetViews")
_COUNTS = ("count", "manualBreakCount")


def move_ranges(edit: Edit, title: str, parent: Element) -> None:
    """Whatever lay only in dropped rows is removed, and so is a list that this empties."""
    gaps, staying = edit.references.gaps(title), []
    for element in parent:
        if tag_of(element) in _AS_THEY_ARE or _move(edit, title, gaps, element):
            staying.append(element)
    if len(staying) < len(parent):
        parent[:] = staying
        parent.attrib.update({name: str(len(staying)) for name in _COUNTS if name in parent.attrib})


def _move(edit: Edit, title: str, gaps: Gaps, element: Element) -> bool:
    """Tells whether it stays."""
    tag, written = tag_of(element), children(element, "sqref")
    if areas := element.get("sqref") or "".join(part.text or "" for part in written):
        if not (new := gaps.areas(areas)):
            return False
        _move_rule(edit, title, element, areas)
        for part in written:
            part.text = new
        if not written:
            element.set("sqref", new)
        return True
    if area := element.get("ref"):
        element.set("ref", new := gaps.areas(area))
        if not new or (tag == "mergeCell" and len(set(new.split(":"))) == 1):
            return False
    if location := element.get("location"):
        element.set("location", edit.pointer(location, title, "links"))
    if tag == "f":
        element.text = edit.pointer(element.text or "", title, "sparklines")
    if tag == "rowBreaks":
        for mark in element:
            mark.set("id", str(gaps.row(int(mark.get("id", 0)) + 1) - 1))
        element[:] = {mark.get("id"): mark for mark in element}.values()
        element.attrib.update({name: str(len(element)) for name in _COUNTS})
    had_items = len(element) > 0
    move_ranges(edit, title, element)
    if tag == "sparklineGroup":
        return bool(children(element, "sparklines"))
    return bool(area) or len(element) > 0 or not had_items


def _move_rule(edit: Edit, title: str, rule: Element, areas: str) -> None:
    spans = list(map(rows_of, areas.split()))
    first, last = min(span[0] for span in spans), max(span[1] for span in spans)
    gaps, step = edit.references.gaps(title), None
    if first < last:
        step = min(rows_of(area)[0] for area in gaps.areas(areas).split()) - first

    def moved(formula: str) -> str:
        result = edit.references.moved(formula, title, step)
        if result.is_broken:
            raise ValueError(f"a format or a validation of {title}!{areas} refers to a dropped row")
        return result.formula

    for element in descendants(rule, *_FORMULAS, "cfvo"):
        element.text = element.text and moved(element.text)
        if "val" in element.attrib:
            element.set("val", moved(element.attrib["val"]))


def move_table(edit: Edit, title: str, table: Element) -> None:
    gaps, area = edit.references.gaps(title), table.attrib["ref"]
    first, last = rows_of(area)
    header, totals = int(table.get("headerRowCount", 1)), int(table.get("totalsRowCount", 0))
    is_emptied = not gaps.span(first + header, last - totals) and gaps.cuts(area)
    is_framed = not ((header and first in gaps) or (totals and last in gaps))
    if not is_framed or (is_emptied and (totals or not header)):
        name = table.get("displayName")
        raise ValueError(f"the table {name} would lose its header, its totals or all its rows")
    move_ranges(edit, title, table)
    table.set("ref", gaps.areas(area))
    if is_emptied:  # A table has at least one row under its header.
        for ranged in (table, *children(table, "autoFilter")):
            ranged.set("ref", with_rows(area, gaps.row(first), gaps.row(first) + 1))
    for formula in descendants(table, "calculatedColumnFormula", "totalsRowFormula"):
        step = gaps.row(first) - first if tag_of(formula) == "calculatedColumnFormula" else None
        formula.text = edit.references.moved(formula.text or "", title, step).formula


def move_frozen_panes(sheet: Element, gaps: Gaps) -> None:
    for views in children(sheet, "sheetViews"):
        for pane in descendants(views, "pane"):
            if pane.get("state", "").startswith("frozen") and "ySplit" in pane.attrib:
                pane.set("ySplit", str(gaps.row(int(float(pane.attrib["ySplit"])) + 1) - 1))
            if corner := pane.get("topLeftCell"):
                row = gaps.row(rows_of(corner)[0])
                pane.set("topLeftCell", with_rows(corner, row, row))
