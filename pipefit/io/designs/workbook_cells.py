"""Run as a script: prints a workbook's sheets as JSON. It imports nothing of pipefit, so that it starts quickly."""

import json
import sys
import zipfile
from collections import defaultdict
from typing import Any
from xml.etree.ElementTree import iterparse

MOST_CELLS = 5_000_000

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"

Merge = tuple[tuple[int, int], tuple[int, int]]
"""The row and column of the first cell, and of the last."""


def sheets_of(path: str) -> list[dict[str, Any]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with open(path, "rb") as file:  # noqa: PTH123 - from a file, the content decides the format and not the name
        book = CalamineWorkbook.from_filelike(file)
    sheets, cells, ods_merges = [], 0, _merges_if_ods(path)
    for number, about in enumerate(book.sheets_metadata):
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_index(number, load_merged_cells=ods_merges is None)
            last_row, last_column = sheet.end or (0, 0)
            if (cells := cells + (last_row + 1) * (last_column + 1)) > MOST_CELLS:
                raise OverflowError
            rows, is_hidden = sheet.to_python(skip_empty_area=False), about.visible != SheetVisibleEnum.Visible
            merged = sheet.merged_cell_ranges if ods_merges is None else ods_merges[about.name]
            sheets.append({"name": about.name, "hidden": is_hidden, "rows": rows, "merged": merged})
    return sheets


def _merges_if_ods(path: str) -> dict[str, list[Merge]] | None:
    """By the sheet's name. Calamine gives those of every format but this one."""
    if not zipfile.is_zipfile(path):
        return None
    merges: dict[str, list[Merge]] = defaultdict(list)
    with zipfile.ZipFile(path) as archive:
        if "content.xml" not in archive.namelist():
            return None
        name, row, column = "", 0, 0
        for event, element in iterparse(archive.open("content.xml"), ("start", "end")):
            tag, about = element.tag.removeprefix(_TABLE), {k.removeprefix(_TABLE): v for k, v in element.items()}
            if event == "start":
                if tag == "table":
                    name, row = about.get("name", ""), 0
            elif tag == "table-row":
                row, column = row + int(about.get("number-rows-repeated", 1)), 0
                element.clear()
            elif tag in ("table-cell", "covered-table-cell"):
                down, across = (int(about.get(f"number-{way}-spanned", 1)) - 1 for way in ("rows", "columns"))
                if down or across:
                    merges[name].append(((row, column), (row + down, column + across)))
                column += int(about.get("number-columns-repeated", 1))
    return merges


if __name__ == "__main__":
    try:
        answer: dict[str, Any] = {"sheets": sheets_of(sys.argv[1])}
    except BaseException as error:  # a panic in calamine is not an Exception
        answer = {"error": type(error).__name__, "message": str(error)}
    sys.stdout.write(json.dumps(answer, default=str))
