"""A scene's tables and its model, in every format."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from warnings import warn

from pipefit import progress
from pipefit.errors import InputError
from pipefit.io.exports.csv_table import write_csv
from pipefit.io.exports.dxf import write_dxf
from pipefit.io.exports.glb import write_glb
from pipefit.io.exports.ifc import write_ifc
from pipefit.io.exports.labelled_cloud import write_labelled_cloud
from pipefit.io.exports.mesh import write_mesh
from pipefit.io.exports.pcf import write_pcf
from pipefit.io.exports.strict_json import write_json
from pipefit.io.exports.workbook import write_workbook
from pipefit.io.scans.originals import Original
from pipefit.pipeline.config.keys import Config, Input
from pipefit.pipeline.tasks.results import PIPE_COLUMNS, model_record, pipe_records, pipe_row, write_pipes_csv
from pipefit.pipeline.tasks.sheets import WORKBOOK, bill_sheet, order_sheet, scene_sheets
from pipefit.pipeline.tasks.task import Aside, in_turn
from pipefit.piping.graph import Piping
from pipefit.piping.part import Part
from pipefit.report.numbers import count
from pipefit.threads import in_background, thread_count, thread_limit
from pipefit.verify.design import Georeference

FILES = {
    "ifc": "as_built.ifc",
    "pcf": "as_built.pcf",
    "dxf": "centrelines.dxf",
    "glb": "model.glb",
    "bcf": "failures.bcf",
}
BIM_MODULES = {"ifc": "ifcopenshell", "dxf": "ezdxf", "bcf": "bcf"}


@contextmanager
def writing_exports(
    folder: Path, config: Config, piping: Piping, originals: Iterable[Original] | None, aside: Aside = in_turn
) -> Iterator[list[str]]:
    """Writes a detection's tables, model and cloud, the slow ones while the block runs, and yields the warnings.

    Without the scan's `originals` there is no labelled cloud.
    """
    kinds, warnings = possible_exports(["ifc", "dxf", "glb"] if piping.parts else [])
    project = config.project.name or ""
    waits: list[Callable[[], object]] = [aside(partial(_write_tables_and_model, folder, kinds, piping, project))]
    if originals is not None:  # its time goes into LAZ and the labelling kernel, which leave the interpreter free
        start = in_background if thread_count() > 1 else in_turn
        with thread_limit(thread_count() - 2):  # the block and the model have a core each
            waits.append(start(partial(_write_cloud, folder, config.input, piping, originals)))
    try:
        warnings += write_model(folder, ["pcf"] if piping.parts else [], piping, project)  # the block needs these
        yield warnings
    except Exception:
        for wait in waits:  # or they would write into a folder that is being removed
            with suppress(Exception):
                wait()
        raise
    for wait in reversed(waits):
        wait()


def _write_tables_and_model(folder: Path, kinds: Sequence[str], piping: Piping, project: str) -> None:
    write_pipes_csv(folder, pipe_records(piping))
    write_csv(folder / "bill.csv", *bill_sheet(piping))
    write_csv(folder / "order.csv", *order_sheet(piping))
    write_workbook(folder / WORKBOOK, scene_sheets(piping))
    if piping.parts:
        write_mesh(folder / "pipes.ply", piping)
    write_model(folder, kinds, piping, project)


def _write_cloud(folder: Path, keys: Input, piping: Piping, blocks: Iterable[Original]) -> None:
    crop = (keys.crop.min, keys.crop.max) if keys.crop else None
    with progress.stage("Writing the labelled cloud"):
        write_labelled_cloud(folder / "labelled.laz", blocks, piping, crop, len(keys.scans) == 1)


def possible_exports(kinds: Iterable[str]) -> tuple[list[str], list[str]]:
    """Those that can be written, and a warning if any cannot."""
    can = {kind: kind not in BIM_MODULES or find_spec(BIM_MODULES[kind]) is not None for kind in kinds}
    left_out = ", ".join(FILES[kind] for kind in can if not can[kind])
    warning = f"Left out for want of the 'bim' extra: {left_out}. In pipefit's folder, run pip install \".[bim]\"."
    return [kind for kind in can if can[kind]], [warning] if left_out else []


def write_model(
    folder: Path,
    kinds: Sequence[str],
    piping: Piping,
    project: str,
    georeference: Georeference | None = None,
    designed: Sequence[Part] = (),
) -> list[str]:
    """Returns the warnings. The `designed` parts go into the drawing alone."""
    with progress.stage("Writing the model"):
        if "ifc" in kinds:
            write_ifc(folder / FILES["ifc"], piping, project=project, georeference=georeference)
        if "dxf" in kinds:
            write_dxf(folder / FILES["dxf"], [*piping.parts.values(), *designed])
        if "glb" in kinds:
            write_glb(folder / FILES["glb"], piping)
        unsized = write_pcf(folder / FILES["pcf"], piping, project=project) if "pcf" in kinds else []
    return _name_left_out(FILES["pcf"], unsized)


def write_by_suffix(path: Path, piping: Piping) -> None:
    writers: dict[str, Callable[[], list[Part] | None]] = {
        ".ifc": lambda: write_ifc(path, piping),
        ".pcf": lambda: write_pcf(path, piping),
        ".dxf": lambda: write_dxf(path, piping.parts.values()),
        ".glb": lambda: write_glb(path, piping),
        ".ply": lambda: write_mesh(path, piping),
        ".xlsx": lambda: write_workbook(path, scene_sheets(piping)),
        ".csv": lambda: write_csv(path, PIPE_COLUMNS, map(pipe_row, pipe_records(piping))),
        ".json": lambda: write_json(path, model_record(piping)),
    }
    if path.suffix.lower() not in writers:
        raise InputError(f"{path}: a Piping is written as {', '.join(writers)}")
    for warning in _name_left_out(path.name, writers[path.suffix.lower()]() or []):
        warn(warning, stacklevel=3)


def _name_left_out(file: str, parts: Sequence[Part]) -> list[str]:
    listed = ", ".join(part.id for part in parts)
    return [f"{file} leaves out {count(len(parts), 'part')} with no nominal size: {listed}."] if parts else []
