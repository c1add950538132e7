import os
import subprocess
import sys
import time
from contextlib import closing
from functools import partial
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pytest
from numba import int64
from numba.core.sigutils import normalize_signature
from python_calamine import CalamineWorkbook

import pipefit
from pipefit import Cloud, jit
from pipefit.cylinder.geometry import Cylinder
from pipefit.pipeline.batch import assistant, compiling
from pipefit.pipeline.config.load import load_config
from pipefit.threads import spread_map, thread_limit
from tests.pipeline.corridor import corridor_config


def test_the_assistant_hands_back_values_and_errors_and_is_stood_in_for(corridor, tmp_path, monkeypatch):
    monkeypatch.setattr(assistant, "_FEWEST_BYTES", 0)
    config, _ = load_config(corridor_config(corridor, tmp_path))
    with thread_limit(2), assistant.assistants(config) as others:
        aside = others.aside
        other = aside(os.getpid)()
        assert other != os.getpid()
        with pytest.raises(pipefit.PipefitError, match="absent"):
            aside(partial(os.stat, tmp_path / "absent"))()
        dies_there = partial(exec, f"import os; os.getpid() == {other} and os._exit(1); open(r'{tmp_path}/here', 'x')")
        aside(dies_there)()
        assert (tmp_path / "here").exists()


def _where_and_what(scene, fails_in, line):
    time.sleep(0.02)  # or this process would do them all before the other is awake
    if os.getpid() == fails_in:
        os._exit(1)
    return os.getpid(), line, float(scene.points.sum()), scene


@pytest.mark.parametrize("dies", [False, True])
def test_spread_work_sees_the_scene_and_comes_back_with_the_runs_own_objects(tmp_path, dies):
    scene, lines = Cloud(np.arange(30.0).reshape(10, 3)), [Cylinder(np.zeros(3), np.ones(3), k) for k in range(16)]
    with thread_limit(2), closing(assistant.Assistants(1)) as others, others.sharing(scene, tmp_path, 0):
        other = others.aside(os.getpid)()
        others.aside(partial(_where_and_what, scene, None, None))()  # loads this module there
        steps = []
        results = spread_map(partial(_where_and_what, scene, dies and other), lines, steps.append)
    assert {each[0] for each in results} == ({os.getpid()} if dies else {os.getpid(), other})
    assert all(
        each[1] is line and each[2] == 435 and each[3] is scene for each, line in zip(results, lines, strict=True)
    )
    assert (dies or sum(steps) == len(lines)) and not list(tmp_path.iterdir())


def test_assistants_leave_no_trace_in_a_result(tmp_path, monkeypatch):
    scan, shared = Path(pipefit.__file__).parents[1] / "data" / "room.laz", []
    monkeypatch.setattr(assistant, "_FEWEST_BYTES", 0)
    monkeypatch.setattr(assistant, "_FEWEST_ITEMS", 1)

    def leave_to_the_assistant(shares):
        shared.append(shares)
        while shares._left:
            time.sleep(0.002)

    monkeypatch.setattr(assistant._Shares, "take_last", leave_to_the_assistant)
    with thread_limit(2):
        alone, helped = (
            pipefit.run(
                {"task": "detect", "input": {"scans": str(scan)}, "batch": {"workers": workers}}
                | {"output": {"dir": str(tmp_path / str(workers)), "units": "imperial"}}
            )
            for workers in (1, 2)
        )
    assert sum(bool(each.takers) for each in shared) > 5 and len(alone["fittings"]) > 1
    assert all(alone[key] == helped[key] for key in ("pipes", "fittings", "runs", "bill"))
    first, second = (CalamineWorkbook.from_path(tmp_path / name / "results.xlsx") for name in "12")
    sheets = [book.get_sheet_by_index(0, load_merged_cells=False).to_python() for book in (first, second)]
    assert sheets[0] == sheets[1]


def test_each_listed_kernel_is_compiled_by_one_caller_and_a_wrong_line_does_no_harm(tmp_path, monkeypatch):
    compiled = []

    class Kernel:
        compile = staticmethod(compiled.append)

    listed = tmp_path / "kernels.txt"
    listed.write_text("fit gone:kernel (int64,)\nfit,detect pipefit:made_up (int64,)\ndetect pipefit:made_up ()\n")
    monkeypatch.setattr(compiling, "KERNEL_LIST", listed)
    monkeypatch.setattr(jit, "_notes_folder", lambda: tmp_path)
    monkeypatch.setattr(pipefit, "made_up", Kernel, raising=False)
    compiling.compile_together("fit", 4)
    assert compiled == [(int64,)]
    compiling.compile_together("detect", 4)
    assert compiled == [(int64,), ()]


def test_a_later_run_finds_a_listed_kernel_in_the_cache(tmp_path):
    def python(code):
        start = "from pipefit.cylinder.evidence.shell import depth_seen; from pipefit.pipeline.batch import compiling"
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", f"{start}; {code}"], env=environment, text=True)

    python("compiling._compile([each for each in compiling.listed_kernels('fit') if 'depth_seen' in each[0]])")
    assert python("depth_seen(1.0, 0.1); print(depth_seen.stats.cache_hits.total())").strip() == "1"


@pytest.mark.parametrize("task", ["fit", "sections", "detect", "verify"])
def test_the_list_of_kernels_is_current(task):
    """If not, run scripts/record_kernels.py."""
    for name, signature in compiling.listed_kernels(task):
        assert resolve_name(name).py_func.__code__.co_argcount == len(normalize_signature(signature)[0]), name
