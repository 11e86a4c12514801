"""Whole commands: `analyze`, a report, and workbooks."""

import json
import time
from datetime import datetime, timedelta

from benchmarks.speed import made_runs
from dryerdaq.daq.store.opening import writable_runs
from tests.support.system import dryerdaq

ROLES = ("mass", "air_temperature", "wet_bulb")
SETTINGS = ("--set", "area=0.0264 m2", "--set", "dry_mass=24.6 g", "--set", "tare=149.4 g")
LONG = 100_000


def seconds(figures, digits=0):
    return [f"{each:.{digits}f} s" for each in figures]


def stored_workbook(checkout, folder):
    config = checkout.served(folder, 'rig.tray.dryer = "batch"').config
    made_runs.write_store(config.parent / "data" / "dryerdaq.db", LONG, 1.0, is_open=False)
    if checkout.name == "this":
        with writable_runs(config.parent / "data"):  # migrates it
            pass
    return checkout.cpu_seconds("export", "long", "--config", config, "-o", folder / "run.xlsx")


def measure(folder, options):
    checkouts, usual, long = options.checkouts, folder / "usual.csv", folder / "long.csv"
    made_runs.write_log(usual, 61, 180, ROLES)
    made_runs.write_log(long, LONG, 1, ROLES)

    series = ("analyze", long, *SETTINGS, "--series", folder / "log.xlsx")
    of_a_log = [each.cpu_seconds(*series) for each in checkouts]
    yield "xlsx of a log of 100,000 samples", seconds(of_a_log, 1), "half"
    of_a_run = [stored_workbook(each, folder) for each in checkouts]
    yield "xlsx of a stored run of 100,000 samples", seconds(of_a_run, 1), "half"

    # In turns, so that a slow spell of the machine falls on both.
    turns = [[c.cpu_seconds("analyze", usual, *SETTINGS) for c in checkouts] for _ in range(7)]
    yield "`analyze` of a usual run", seconds(map(min, zip(*turns, strict=True)), 2), "no slower"

    sizes = []
    for checkout in checkouts:
        checkout.cpu_seconds("analyze", usual, *SETTINGS, "--report", folder / "report.html")
        sizes.append(f"{(folder / 'report.html').stat().st_size / 1e6:.1f} MB")
    yield "Its report", sizes, "half"


def timed(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def measure_million(folder, options):
    import pandas

    samples, start = made_runs.samples(1_000_000, ROLES), datetime(2026, 1, 1)
    fields = ",".join(samples[0])

    def three(values):
        return ",".join(map(str, values.values()))

    forms = {
        "dates, mass and two temperatures": (
            f"time,{fields}",
            lambda n, v: f"{start + timedelta(seconds=n)},{three(v)}",
        ),
        "seconds, mass and two temperatures": (f"time_s,{fields}", lambda n, v: f"{n},{three(v)}"),
        "seconds and mass": ("time_s,mass_g", lambda n, v: f"{n},{v['mass_g']}"),
    }
    path = folder / "million.csv"

    def analyze():
        done = dryerdaq("analyze", path, "--set", "area=0.0264 m2", "--json")
        summary = json.loads(done.stdout)
        assert summary["samples"] == len(samples)
        assert summary["constant_rate"]

    for name, (header, line) in forms.items():
        path.write_text("\n".join([header, *(line(*each) for each in enumerate(samples))]) + "\n")
        turns = [(timed(lambda: pandas.read_csv(path)), timed(analyze)) for _ in range(3)]
        theirs, ours = map(min, zip(*turns, strict=True))
        figure = f"{ours:.1f} s: {ours / theirs:.0f} times `pandas.read_csv`"
        yield f"`analyze` of a million rows of {name}", [figure], ""
