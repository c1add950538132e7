import csv
import zipfile

import pytest
import xlsxwriter
import xlwt
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import CoveredTableCell, Table, TableCell, TableRow
from odf.text import P

from pipefit import read_design
from pipefit.errors import ReadError

COVER = [["Pump room"], [], ["Revision", "B", "Start X"]]
TITLES = ["", "Line No", "Start X", "Start Y", "Start Z", "End X", "End Y", "End Z", "Size", "Insulation (mm)"]
LIST = [
    ["", "Line list"],
    [],
    TITLES,
    ["", "Kühl-1", 0, -1.5, 2.25, "4.5", " -1.5 ", "2.25", 'DN100 (4")', 40],
    ["", 102, 1, 2, 0, 1, 2, 3.125, "Ø60.3"],
    ["", "", 1, 3, 0, 1, 3, 3.125, 50],
    ["", "CW-4", 1, 4, 0, 1, 4, "tbc", 50],
]


def write_xlsx(path, sheets, change=lambda book: None):
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
        change(book)
    return path


def write_xls(path, sheets):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for number, row in enumerate(rows):
            for column, value in enumerate(row):
                sheet.write(number, column, value)
    book.save(path)
    return path


def write_ods(path, sheets):
    book = OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        book.spreadsheet.addElement(table := Table(name=name))
        for row in rows:
            table.addElement(cells := TableRow())
            for value in row or [""]:
                kind = {"valuetype": "string"} if isinstance(value, str) else {"valuetype": "float", "value": value}
                cells.addElement(cell := TableCell(**kind))
                cell.addElement(P(text=value))
    book.save(str(path))
    return path


WORKBOOKS = {"list.xlsx": write_xlsx, "list.xls": write_xls, "list.ods": write_ods, "misnamed.xls": write_xlsx}


def contents(design):
    return [(p.id, p.name, *p.start, *p.end, p.radius, p.nominal, p.insulation) for p in design]


@pytest.mark.parametrize("name", WORKBOOKS)
def test_a_workbook_and_its_csv_give_the_same_design(tmp_path, name):
    with (tmp_path / "list.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(LIST)
    design = read_design(WORKBOOKS[name](tmp_path / name, {"Cover": COVER, "Empty": [], "Lines": LIST}))
    assert contents(design) == contents(read_design(tmp_path / "list.csv"))
    assert [pipe.id for pipe in design] == ["Kühl-1", "102", "line 6"]
    assert contents(design)[0][2:] == (0, -1.5, 2.25, 4.5, -1.5, 2.25, pytest.approx(0.05715), 'DN100 (4")', 0.04)
    assert [each.reason for each in design.skipped] == ["sheet 'Lines', row 7: End Z is 'tbc', not a number"]


def test_text_with_decimal_commas_beside_stored_numbers(tmp_path):
    (pipe,) = read_design(write_xlsx(tmp_path / "a.xlsx", {"A": [TITLES, ["", "A", 1.125, 0, 0, "3,5", 0, 0, "DN50"]]}))
    assert (pipe.start[0], pipe.end[0]) == (1.125, 3.5)


def test_merged_cells(tmp_path):
    def merge(book):
        for cells, value in {"A1:A2": "Pipeline", "B1:D1": "From", "E1:G1": "To", "H1:H2": "DN", "H3:H4": 50}.items():
            book.worksheets()[0].merge_range(cells, value)

    rows = [[], ["", *"XYZXYZ"], ["A", 0, 0, 0, 1, 0, 0], ["B", 1, 0, 0, 1, 2, 0]]
    design = read_design(write_xlsx(tmp_path / "a.xlsx", {"A": rows}, merge))
    assert [(pipe.id, pipe.length, round(2000 * pipe.radius, 1)) for pipe in design] == [("A", 1, 60.3), ("B", 2, 60.3)]


def test_merged_cells_of_an_ods_are_placed_past_its_repeated_rows_and_columns(tmp_path):
    def texts(*values, **spans):
        cells = [TableCell(valuetype="string", **spans) for _ in values]
        for cell, value in zip(cells, values, strict=True):
            cell.addElement(P(text=str(value)))
        return cells

    rows = [
        texts("Line No", *TITLES[2:]),
        [*texts("A"), *texts(0, numbercolumnsrepeated=5), *texts(1), *texts("DN50", 40, numberrowsspanned=2)],
        [*texts("B", 1, 0, 0, 1, 2, 0), CoveredTableCell(numbercolumnsrepeated=2)],
        texts("C", 2, 0, 0, 2, 2, 0, "DN80"),
    ]
    book = OpenDocumentSpreadsheet()
    for name, content in {"Cover": [], "Lines": rows}.items():
        book.spreadsheet.addElement(table := Table(name=name))
        for cells, times in [([TableCell()], 3), *((cells, 1) for cells in content)]:
            table.addElement(row := TableRow(numberrowsrepeated=times))
            for cell in cells:
                row.addElement(cell)
    book.save(str(tmp_path / "a.ods"))
    found = [(pipe.id, pipe.nominal, pipe.insulation) for pipe in read_design(tmp_path / "a.ods")]
    assert found == [("A", "DN50", 0.04), ("B", "DN50", 0.04), ("C", "DN80", None)]


def test_several_sheets(tmp_path):
    sheets = {"North": [TITLES, LIST[3]], "South": [TITLES, LIST[4]], "Old": [TITLES, LIST[3]]}
    with pytest.raises(ReadError, match="'North' and 'Old' both hold 'Kühl-1'"):
        read_design(write_xlsx(tmp_path / "a.xlsx", sheets))
    design = read_design(write_xlsx(tmp_path / "a.xlsx", sheets, lambda book: book.worksheets()[2].hide()))
    assert [pipe.id for pipe in design] == ["Kühl-1", "102"]
    assert "'North', 'South'" in design.warnings[0] and "not read: 'Old'" in design.warnings[1]


def test_a_missing_column_is_named_with_its_sheet(tmp_path):
    with pytest.raises(ReadError, match="sheet 'Lines', row 1: no column z2"):
        read_design(write_xlsx(tmp_path / "a.xlsx", {"Cover": COVER, "Lines": [TITLES[:7]]}))


@pytest.mark.parametrize("name", ["list.xlsx", "list.xls", "list.ods"])
def test_a_cut_workbook_is_refused(tmp_path, name):
    path = WORKBOOKS[name](tmp_path / name, {"Lines": LIST})
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(ReadError, match=f"{name}: .*cut short"):
        read_design(path)


def test_limits(tmp_path, monkeypatch):
    with pytest.raises(ReadError, match="limit of 5,000,000 cells"):
        read_design(write_xlsx(tmp_path / "a.xlsx", {"A": LIST}, lambda b: b.worksheets()[0].write("XFD1048576", 1)))
    path = write_xlsx(tmp_path / "a.xlsx", {"A": LIST})
    monkeypatch.setattr("pipefit.io.designs.workbook.MOST_MEMORY", 0)
    with pytest.raises(ReadError, match="past the limit of 0 MB"):
        read_design(path)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("xl/large.xml", "")
        archive.getinfo("xl/large.xml").file_size = 2**30
    with pytest.raises(ReadError, match="unpacks to 1,024 MB, past the limit of 256 MB"):
        read_design(path)
