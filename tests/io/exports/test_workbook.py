import zipfile

import numpy as np
from python_calamine import CalamineWorkbook

from pipefit.io.exports.workbook import write_workbook

TEXTS = [
    "=1+1",
    "+49",
    "-1",
    "@A1",
    "007",
    "1/2",
    "1e5",
    "{=A1}",
    "http://a.example",
    "<r>x</r>",
    "_x0041_",
    "冷却水 🙂",
]


def test_text_stays_text_and_numbers_stay_numbers(tmp_path):
    rows = [(text, np.float64(1.5), np.int64(3), np.True_, np.nan, None) for text in TEXTS]
    write_workbook(tmp_path / "a.xlsx", {"Checks": ("abcdef", rows), "Bill": (["=size"], []), "None": ([], [])})
    book = CalamineWorkbook.from_path(tmp_path / "a.xlsx")
    checks, bill = (book.get_sheet_by_name(name, load_merged_cells=False).to_python() for name in ("Checks", "Bill"))
    assert checks[1:] == [[text, 1.5, 3, True, "", ""] for text in TEXTS]
    assert bill == [["=size"]]
    with zipfile.ZipFile(tmp_path / "a.xlsx") as archive:
        sheet = archive.read("xl/worksheets/sheet1.xml")
    assert b"<f" not in sheet and b"hyperlink" not in sheet
