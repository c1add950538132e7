"""The sheets of an .xlsx, .xls or .ods workbook, through calamine.

A damaged workbook can make calamine abort, loop or take all memory, so it runs in a process of its own.
"""

import json
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from pipefit.errors import ReadError
from pipefit.io import archives
from pipefit.io.designs import workbook_cells
from pipefit.io.designs.collector import Collector, some
from pipefit.io.designs.lengths import StoredNumber
from pipefit.io.designs.table_header import Header, Sheet, find_header, no_header
from pipefit.io.text import MAX_TEXT_BYTES, excerpt, trim

MOST_MEMORY = 2**30
MOST_CPU_SECONDS = 60

_SMALLER = "Copy the line list into a workbook of its own, or save it as CSV"


def tables_in_workbook(found: Collector) -> list[Sheet]:
    """Each sheet that has a design's header. A hidden one counts only if there is no other."""
    tables: dict[bool, list[Sheet]] = {False: [], True: []}
    nearest: tuple[Header | None, str] = None, ""
    for content in _contents(found.path):
        rows, name = _cells(content["rows"], content["merged"]), content["name"]
        if (header := find_header(rows)) is not None and not header.missing:
            tables[content["hidden"]].append(Sheet(header, list(enumerate(rows, 1))[header.last + 1 :], name=name))
        elif header is not None and (nearest[0] is None or len(header.missing) < len(nearest[0].missing)):
            nearest = header, name
    if not (chosen := tables[False] or tables[True]):
        raise no_header(found.path, *nearest)
    if len(chosen) > 1:
        found.warn(f"{len(chosen)} sheets hold pipes, and all were read: {_names(chosen)}")
    if tables[False] and tables[True]:
        found.warn(f"hidden sheets were not read: {_names(tables[True])}")
    return chosen


def _names(sheets: list[Sheet]) -> str:
    return some([excerpt(sheet.name) for sheet in sheets])


def _cells(values: list[list[Any]], merged: list[Any]) -> list[list[str]]:
    rows = [[_text(value) for value in row] for row in values]
    for (top, left), (bottom, right) in merged:  # one size or name often stands beside all the rows of a line
        if left == right and top < len(rows) and left < len(rows[top]):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
    return rows


def _text(value: Any) -> str:
    return StoredNumber(f"{value:.15g}") if type(value) in (int, float) else trim(str(value))


def _contents(path: Path) -> list[dict[str, Any]]:
    _check_size(path)
    answer = _ask_calamine(path)
    if "sheets" in answer:
        return answer["sheets"]
    if answer["error"] == "PasswordError":
        raise ReadError(f"{path}: the workbook is locked with a password. Save a copy without it")
    if answer["error"] == "OverflowError" or "limit exceeded" in answer["message"]:
        raise ReadError(
            f"{path}: its sheets span more than the limit of {workbook_cells.MOST_CELLS:,} cells. {_SMALLER}"
        )
    raise ReadError(f"{path}: the workbook is damaged, locked or cut short ({answer['message']:.100})")


def _check_size(path: Path) -> None:
    with path.open("rb") as file:
        is_zip = file.read(2) == b"PK"
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise ReadError(f"{path}: larger than the limit of {MAX_TEXT_BYTES // 2**20} MB for a workbook. {_SMALLER}")
    if is_zip:
        with archives.open_zip(path) as archive:
            archives.check_members(path, archives.files_in(archive), MAX_TEXT_BYTES)


def _ask_calamine(path: Path) -> dict[str, Any]:
    command = [sys.executable, "-P", workbook_cells.__file__, str(path)]
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as child:
        try:
            while not _is_past_limits(child.pid):
                with suppress(subprocess.TimeoutExpired):
                    output = child.communicate(timeout=0.05)[0]
                    return {"error": "", "message": "its reader failed"} if child.returncode else json.loads(output)
        finally:
            for process in _family(child.pid) if child.poll() is None else ():
                with suppress(psutil.Error):
                    process.kill()
    raise ReadError(
        f"{path}: reading it went past the limit of {MOST_MEMORY // 2**20:,} MB or {MOST_CPU_SECONDS} s. "
        f"It is damaged, or too large. {_SMALLER}"
    )


def _family(pid: int) -> list[psutil.Process]:
    """On Windows, the Python of a virtual environment only starts the real one."""
    with suppress(psutil.Error):
        return [*psutil.Process(pid).children(), psutil.Process(pid)]
    return []


def _is_past_limits(pid: int) -> bool:
    with suppress(psutil.Error):
        return any(
            each.memory_info().rss > MOST_MEMORY or each.cpu_times().user > MOST_CPU_SECONDS for each in _family(pid)
        )
    return False
