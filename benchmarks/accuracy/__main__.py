"""Prints the accuracy table of docs/detection.md: python -m benchmarks.accuracy"""

import argparse
from collections import defaultdict
from statistics import fmean

from benchmarks.accuracy import methods
from benchmarks.accuracy.runs import HARSH_NOISE, USUAL_NOISE, make_run
from benchmarks.accuracy.scoring import MEASURES, score

FIRST_PUBLISHED_SEED = 3_000_000
"""Tune on seeds below this one, so that the published figures are no fit to their own runs."""
METHODS = {
    "dryerdaq": methods.dryerdaq,
    "Finite differences": methods.finite_differences,
    "ruptures, with hindsight": methods.ruptures,
}
Marks = list[dict[str, float]]


def _cell(marks: Marks, measure: str) -> str:
    values = [each[measure] for each in marks if measure in each]
    return f"{100 * fmean(values):.1f} %" if values else "–"


def _table(corner: str, columns: list[str], rows: dict[str, list[str]]) -> None:
    for row in (
        [corner, *columns],
        ["---"] * (len(columns) + 1),
        *([k, *v] for k, v in rows.items()),
    ):
        print(f"| {' | '.join(row)} |")
    print()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("--runs", type=int, default=400)
    parser.add_argument("--first-seed", type=int, default=FIRST_PUBLISHED_SEED)
    parser.add_argument("--harsh", action="store_true", help="noise of 0.3 to 2 %% of the loss")
    parser.add_argument(
        "--by-kind", action="store_true", help="add dryerdaq's figures by kind of run"
    )
    parser.add_argument(
        "--like-measured", action="store_true", help="bursts, humps, sagging tops, two-stage falls"
    )
    options = parser.parse_args()
    marks: dict[str, Marks] = defaultdict(list)
    by_kind: dict[str, Marks] = defaultdict(list)
    for seed in range(options.first_seed, options.first_seed + options.runs):
        run = make_run(seed, HARSH_NOISE if options.harsh else USUAL_NOISE, options.like_measured)
        for name, method in METHODS.items():
            marks[name].append(score(run, method(run)))
        for kind, value in run.kinds.items():
            by_kind[f"{kind}: {value}"].append(marks["dryerdaq"][-1])
    rows = {text: [_cell(marks[name], key) for name in METHODS] for key, text in MEASURES.items()}
    _table(f"{options.runs} runs", list(METHODS), rows)
    if options.by_kind:
        rows = {kind: [_cell(by_kind[kind], key) for key in MEASURES] for kind in sorted(by_kind)}
        _table("Kind", list(MEASURES), rows)


if __name__ == "__main__":
    main()
