"""A short form of the benchmark, with limits loose enough for so few runs."""

from statistics import fmean

from benchmarks.accuracy import methods
from benchmarks.accuracy.runs import make_run
from benchmarks.accuracy.scoring import score


def test_the_benchmark_holds_on_three_dozen_runs():
    runs = [make_run(seed) for seed in range(5000, 5036)]
    ours = [score(run, methods.dryerdaq(run)) for run in runs]
    simple = [score(run, methods.finite_differences(run)) for run in runs]

    def share(marks, measure):
        return fmean(each[measure] for each in marks if measure in each)

    for measure in ("verdict", "rate", "h"):
        assert share(ours, measure) >= 0.95 > share(simple, measure)
    assert share(ours, "timely") >= 0.88
    assert share(ours, "false") <= 0.05
    assert 0.9 <= share(ours, "live_covered") <= 0.99
    assert share(ours, "target_covered") >= 0.9
