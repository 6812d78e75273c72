"""Workbooks are written by XlsxWriter, and their copies are read by openpyxl."""

import io
import zipfile

import openpyxl
import pytest
import xlsxwriter

from cosieve import InputError
from cosieve_sources.formats.xlsx_copy.references import Gaps, References
from tests.support.corpora import ROOT

PICTURE = min((ROOT / "docs/images").glob("*.png"))
ROWS = [["id", "text", "n"], *([f"T-{n}", f"text number {n}", n] for n in range(2, 7))]


@pytest.fixture
def without_row_3(copy, tmp_path):
    """In the sheet Data, row n has the id T-n. Gives the copy and the warnings."""

    def run(decorate, suffix=".xlsx", output_suffix=None):
        source, output = tmp_path / f"in{suffix}", tmp_path / f"out{output_suffix or suffix}"
        with xlsxwriter.Workbook(source) as book:
            sheet = book.add_worksheet("Data")
            for number, row in enumerate(ROWS):
                sheet.write_row(number, 0, row)
            decorate(book, sheet)
        warnings = copy(source, output, [1])
        written = openpyxl.load_workbook(output)
        assert [cell.value for cell in written["Data"]["A"]][1:5] == ["T-2", "T-4", "T-5", "T-6"]
        assert not any(b"text number 3" in part for part in parts_of(output).values())
        return written, " ".join(warnings)

    return run


def parts_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def test_what_belongs_to_a_row_stays_with_it(without_row_3):
    def decorate(book, sheet):
        sheet.set_row(3, 30, None, {"hidden": True})
        sheet.add_table("A1:C6", {"columns": [{"header": name} for name in ROWS[0]]})
        book.define_name("Lantern", "=Data!$B$5")
        sheet.print_area("A1:C6")
        sheet.write_comment("B3", "goes")
        sheet.write_comment("B6", "stays")
        sheet.write_url("B5", "https://example.org/5", string="text number 5")
        sheet.data_validation("C4:C6", {"validate": "custom", "value": "=C4<$C$6"})
        rule = {"type": "formula", "criteria": "=$C3>2", "format": book.add_format({"bold": 1})}
        sheet.conditional_format("A3:C6", rule)

    book, warnings = without_row_3(decorate)
    sheet, table = book["Data"], book["Data"].tables["Table1"]
    assert [(n, row.height) for n, row in sheet.row_dimensions.items() if row.hidden] == [(3, 30)]
    assert (table.ref, table.autoFilter.ref) == ("A1:C5", "A1:C5")
    assert book.defined_names["Lantern"].value == "Data!$B$4"
    assert sheet.print_area == "'Data'!$A$1:$C$5"
    assert {c.coordinate: c.comment.text for c in sheet["B"] if c.comment} == {"B5": "stays"}
    assert sheet["B4"].hyperlink.target == "https://example.org/5"
    [validation], [format] = sheet.data_validations.dataValidation, sheet.conditional_formatting
    assert (str(validation.sqref), validation.formula1) == ("C3:C5", "C3<$C$5")
    assert (str(format.sqref), format.rules[0].formula) == ("A3:C5", ["$C3>2"])
    assert "comments that went with dropped rows: 1" in warnings


def test_formulas_follow_their_rows(without_row_3):
    def decorate(book, sheet):
        sheet.write_formula("D5", "=C5*2", value="")
        sheet.write_formula("D4", "=C3+C4", value=7)
        book.add_worksheet("Sums").write_formula("A1", "=SUM(Data!C2:C6)", value=20)

    book, warnings = without_row_3(decorate)
    assert [book["Data"]["D4"].value, book["Data"]["D3"].value] == ["=C4*2", 7]
    assert book["Sums"]["A1"].value == "=SUM(Data!C2:C5)"
    assert book.calculation.fullCalcOnLoad
    assert "became their results: 1" in warnings


def test_pictures_charts_and_macros_are_kept(without_row_3, tmp_path):
    def decorate(book, sheet):
        sheet.insert_image("E5", PICTURE)
        chart = book.add_chart({"type": "bar"})
        chart.add_series({"values": "=Data!$C$2:$C$6"})
        sheet.insert_chart("H1", chart)
        book.add_vba_project(io.BytesIO(b"macros"), is_stream=True)

    without_row_3(decorate, ".xlsm")
    parts = parts_of(tmp_path / "out.xlsm")
    assert parts["xl/vbaProject.bin"] == b"macros"
    assert b"macroEnabled" in parts["[Content_Types].xml"]
    assert parts["xl/media/image1.png"] == PICTURE.read_bytes()
    assert b"<xdr:row>3</xdr:row>" in parts["xl/drawings/drawing1.xml"]
    assert b"Data!$C$2:$C$5" in parts["xl/charts/chart1.xml"]


@pytest.mark.parametrize(
    ("decorate", "reason"),
    [
        (lambda book, sheet: sheet.write_formula("D4", "=C3+C4"), "no saved result"),
        (lambda book, sheet: sheet.insert_image("E3", PICTURE), "a picture belongs to row 3"),
        (lambda book, sheet: book.add_vba_project(io.BytesIO(b"m"), True), "its macros"),
    ],
)
def test_a_loss_is_refused(without_row_3, tmp_path, decorate, reason):
    with pytest.raises(InputError, match=reason):
        without_row_3(decorate, ".xlsm", ".xlsx")
    assert not (tmp_path / "out.xlsx").exists()


@pytest.mark.parametrize(
    ("formula", "moved"),
    [
        ("SUM(A2:A9)+$B$4+LOG10(A1)", "SUM(A2:A8)+$B$3+LOG10(A1)"),
        ("\"A5\"&Other!A5&'It''s'!A5", "\"A5\"&Other!A5&'It''s'!A4"),
        ("SUM(C:C,4:5,T[A5])", "SUM(C:C,3:4,T[A5])"),
        ("[1]Data!A5+A3", "[1]Data!A5+#REF!"),
    ],
)
def test_references(formula, moved):
    references = References({"Data": Gaps([3]), "It's": Gaps([1]), "Other": Gaps()})
    assert references.moved(formula, "Data").formula == moved
