"""Fit and calibrate the decision on what is pipework, and write it to pipefit/scene/pipework/judge.json.

    python scripts/train_pipework.py [--cache FOLDER]

It never sees a real cloud, nor a seed that a benchmark reports. After a change to the evidence, delete the cache's
`*.evidence` files; after one to the tracing of fittings, its `*.lines` files.
"""

import argparse
import json
import pickle
from pathlib import Path

import numpy as np
from pipework.harvest import detected_scene, sketched_scene, true_kind
from scipy.optimize import minimize_scalar
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.linear_model import LogisticRegression
from train_judge import plain_tree

from pipefit.cloud.index import IndexedCloud
from pipefit.scene.detect.lines import neighbours
from pipefit.scene.pipework.evidence import COMPANY, gather_evidence
from pipefit.scene.pipework.judge import KINDS, LEAST_CHANCE, MODEL_FILE, LineEvidence, score_straights
from pipefit.scene.pipework.sorting import split_into_lines, weigh_line
from pipefit.scene.trace.tracing import trace_piping
from pipefit.threads import one_blas_thread, thread_limit

FIRST_SEED = 100_000
SCENES = {"yard": 50, "wood": 30, "workshop": 60, "plant room": 30, "trench": 10, "crop": 60}
FIRST_SKETCH = 200_000
SKETCHES = {"yard": 170, "wood": 36, "workshop": 150, "plant room": 50, "trench": 12, "crop": 110}
SKETCHES |= {"ceiling": 80, "designed": 10, "skewed": 8}
TRACED = 4  # one scene in so many is traced, and the weights of a line are fitted to those
BRANCHED = range(300_000, 300_008)  # more scenes, for the weight of a branch
DEPTH = 5
# What can only speak for pipework, or against it. This holds the trees to sense on clouds unlike the simulator's.
FOR = "slenderness bends built foot_runs_on head_runs_on"
AGAINST = "skew roughness off_size taper unevenness crooked_company scattered specks crossings spokes"
AGAINST += " backing_stops fin_below foot_plate head_plate foot_closed head_closed"


def cached(path: Path, make):
    if not path.exists():
        path.write_bytes(pickle.dumps(make()))
    return pickle.loads(path.read_bytes())


def measure(scan, source, pipes) -> list[tuple[str, dict]]:
    """The true kind and the evidence of each straight."""
    records = gather_evidence(source, pipes, neighbours(pipes, COMPANY - 1)) if pipes else []
    return [(true_kind(scan, pipe), record) for pipe, record in zip(pipes, records, strict=True)]


def measure_found(setting: str, seed: int, cache: Path) -> list[tuple[str, dict]]:
    scan, found = detected_scene(setting, seed, cache)
    return measure(scan, IndexedCloud(scan.cloud), found)


def measure_sketched(setting: str, seed: int) -> list[tuple[str, dict]]:
    source, pieces = sketched_scene(setting, seed)
    pipes = [pipe for _, pipe in pieces]
    records = gather_evidence(source, pipes, neighbours(pipes, COMPANY - 1)) if pipes else []
    return [(kind, record) for (kind, _), record in zip(pieces, records, strict=True)]


def measure_traced(setting: str, seed: int, cache: Path) -> tuple:
    scan, found = detected_scene(setting, seed, cache)
    source = IndexedCloud(scan.cloud)
    lines = split_into_lines(trace_piping(source, found))
    straights = {name: pipe for line in lines for name, pipe in line.straights.items()}
    return lines, straights, measure(scan, source, list(straights.values()))


def measure_branches(seed: int) -> tuple:
    """As `measure_traced`, of a room that is all pipework, with plain branches in any direction."""
    source, pieces = sketched_scene("skewed", seed)
    lines = split_into_lines(trace_piping(source, [pipe for _, pipe in pieces]))
    straights = {name: pipe for line in lines for name, pipe in line.straights.items()}
    pipes = list(straights.values())
    return lines, straights, [("pipe", each) for each in gather_evidence(source, pipes, neighbours(pipes, COMPANY - 1))]


def fit_trees(rows: list[tuple[str, dict]]) -> dict:
    rows = [(kind, record) for kind, record in rows if kind in KINDS]
    names, kinds = list(rows[0][1]), np.array([kind for kind, _ in rows])
    evidence = np.array([[record[name] for name in names] for _, record in rows])
    model, signs = {"evidence": names}, [(name in FOR.split()) - (name in AGAINST.split()) for name in names]
    for kind in KINDS:
        is_main = kind == "pipe"
        trees = HistGradientBoostingClassifier(
            max_iter=500 if is_main else 40, learning_rate=0.09 if is_main else 0.2, max_depth=DEPTH,
            min_samples_leaf=15, l2_regularization=3.0, max_features=0.15, monotonic_cst=signs if is_main else None,
            max_bins=63, early_stopping=False, random_state=0,
        )  # fmt: skip
        some = (kinds != "pipe") | is_main
        trees.fit(evidence[some], kinds[some] == kind)
        plain = [plain_tree(tree.nodes, 1.0, DEPTH) for (tree,) in trees._predictors]
        model[kind] = {"base": round(float(trees._baseline_prediction[0, 0]), 4), "trees": plain}
    return model


def weigh_lines(traced: list[tuple], model: dict) -> np.ndarray:
    """Rows of the number of a line's straights that are pipework, of those that are not, and its evidence."""
    rows = []
    for lines, straights, measured in (scene for scene in traced if scene[1]):
        names, nearby = list(straights), neighbours(list(straights.values()), COMPANY - 1)
        scores = dict(zip(names, score_straights([record for _, record in measured], model), strict=True))
        company = {name: [names[other] for other in others] for name, others in zip(names, nearby, strict=True)}
        truth, records = (dict(zip(names, column, strict=True)) for column in zip(*measured, strict=True))
        for line in (line for line in lines if line.straights):
            kinds = [truth[name] for name in line.straights]
            counts = kinds.count("pipe"), sum(kind in KINDS[1:] for kind in kinds)
            rows.append((*counts, *weigh_line(line, records, scores, company)))
    return np.array(rows)


def fit_line_weights(rows: np.ndarray) -> dict[str, float]:
    counts, evidence = rows[:, :2], rows[:, 2:]
    weights = counts / np.sqrt(np.maximum(counts.sum(axis=1, keepdims=True), 1))
    model = LogisticRegression(max_iter=1000)
    model.fit(np.tile(evidence, (2, 1)), np.repeat([True, False], len(rows)), weights.T.ravel())
    chance = model.predict_proba(evidence)[:, 1]
    kept, totals = counts[chance >= LEAST_CHANCE].sum(axis=0), counts.sum(axis=0)
    print(
        f"Held out of the trees: {kept[0]:.0f} of {totals[0]:.0f} pipes kept, {kept[1]:.0f} of {totals[1]:.0f} others"
    )
    for low, high in ((0, 0.1), (0.1, 0.5), (0.5, 0.9), (0.9, 1.01)):
        some = (chance >= low) & (chance < high)
        print(f"  a chance of {chance[some].mean():.2f} holds for {weights[some, 0].sum() / weights[some].sum():.2f}")
    fitted = np.append(model.coef_[0], model.intercept_).round(4).tolist()
    return dict(zip((*LineEvidence._fields, "base"), fitted, strict=True))


def refit_fed(weights: dict[str, float], rows: np.ndarray) -> dict[str, float]:
    """Rooms that are all pipework add the branches that the other scenes lack, but would bias every other weight."""
    others = np.array([weights[name] * (name != "fed") for name in LineEvidence._fields])
    odds, fed = weights["base"] + rows[:, 2:] @ others, rows[:, 2 + LineEvidence._fields.index("fed")]
    counts = rows[:, :2] / np.sqrt(np.maximum(rows[:, :2].sum(axis=1, keepdims=True), 1))

    def cost_of(weight: float) -> float:
        return (counts * np.logaddexp(0, np.outer(odds + weight * fed, (-1, 1)))).sum() + weight**2 / 2

    return weights | {"fed": round(float(minimize_scalar(cost_of).x), 4)}


def train(cache: Path) -> None:
    scenes = [(setting, FIRST_SEED + number) for setting, count in SCENES.items() for number in range(count)]
    found = {s: cached(cache / f"{s[0]}_{s[1]}.evidence", lambda s=s: measure_found(*s, cache)) for s in scenes}
    sketches = [(setting, FIRST_SKETCH + number) for setting, count in SKETCHES.items() for number in range(count)]
    found |= {s: cached(cache / f"{s[0]}_{s[1]}.evidence", lambda s=s: measure_sketched(*s)) for s in sketches}
    held_out = [scene for scene in scenes if scene[1] % TRACED == 0]
    traced = [cached(cache / f"{s[0]}_{s[1]}.lines", lambda s=s: measure_traced(*s, cache)) for s in held_out]
    rooms = [cached(cache / f"skewed_{seed}.lines", lambda s=seed: measure_branches(s)) for seed in BRANCHED]
    first = fit_trees([row for scene in found if scene not in held_out for row in found[scene]])
    rows = weigh_lines(traced, first)
    model = {"line": refit_fed(fit_line_weights(rows), np.vstack([rows, weigh_lines(rooms, first)]))}
    model |= fit_trees([row for rows in found.values() for row in rows])
    print(model["line"])
    MODEL_FILE.write_text(json.dumps(model, separators=(",", ":")).replace('{"asks', '\n{"asks') + "\n", "utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cache", type=Path, default=Path("out/pipework"))
    folder = parser.parse_args().cache
    folder.mkdir(parents=True, exist_ok=True)
    with one_blas_thread(), thread_limit(1):
        train(folder)
