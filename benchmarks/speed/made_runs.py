"""Long runs of the simulated tray dryer, as logs and as stores."""

import sqlite3
import time
import tomllib
from contextlib import closing
from functools import cache
from itertools import cycle

import numpy as np

from benchmarks.speed.plant import REGISTERS, SETTINGS, tray_dryer
from dryerdaq.analysis.dryers import dryer_kind
from dryerdaq.analysis.recorded import RecordedAnalysis
from dryerdaq.daq.config.settings import parse_settings
from dryerdaq.daq.store.records import to_json
from tests.support.system import ROOT

FIVE_INPUTS = ("mass", "air_temperature", "wet_bulb", "product_temperature", "air_speed")
KIND = dryer_kind("batch")
_POINTS = 3000


def samples(count, roles=FIVE_INPUTS):
    """One drying run, stretched over `count` samples. Each has its values by field."""
    dryer, noise = tray_dryer(), np.random.default_rng(0)
    times = np.linspace(0, dryer.duration_s, _POINTS)
    columns = {}
    for role in roles:
        _, resolution, factor = REGISTERS[role]
        curve = [dryer.measure(role, at) * factor for at in times]
        values = np.interp(np.linspace(0, dryer.duration_s, count), times, curve)
        values += noise.normal(0, resolution, count)
        columns[KIND.role[role].field] = values.round(round(-np.log10(resolution))).tolist()
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def analysis():
    return RecordedAnalysis(KIND, parse_settings(KIND, tomllib.loads(SETTINGS)))


@cache
def analysed():
    """The fields and estimate of each sample of a run at 1 Hz, as JSON, and its summary."""
    live, rows = analysis(), []
    for second, fields in enumerate(samples(10_000)):
        live.update(float(second), fields)
        rows.append((to_json(fields), to_json(live.estimate())))
    return rows, live.summary()


def write_log(path, count, every_s, roles):
    rows = samples(count, roles)
    lines = (",".join(map(str, [n * every_s, *row.values()])) for n, row in enumerate(rows))
    path.write_text("\n".join([",".join(["time_s", *rows[0]]), *lines]) + "\n")


def write_store(path, count, every_s, is_open):
    """In the first format, which every version opens. The run `long` of `tray` reaches to now.

    Its estimates are those of a shorter run, over and over, which spares a long analysis.
    """
    rows, (estimates, summary) = samples(count), analysed()
    start_s = time.time() - count * every_s
    wiring = {"fields": list(rows[0]), "inputs": {}, "instruments": {}}
    anchor = {"boot": None, "origin": 0.0, "wall_origin": start_s}
    described = map(to_json, (tomllib.loads(SETTINGS), [[every_s, None]], wiring, anchor))
    ending = (None, None, None) if is_open else (count * every_s, "stopped", to_json(summary))
    run = ("long", "lab", "tray", "batch", "", round(start_s * 1e9), 0, *described, 0, *ending)
    path.parent.mkdir(parents=True, exist_ok=True)
    with closing(sqlite3.connect(path)) as db, db:
        db.executescript((ROOT / "tests/daq/store/format-1.sql").read_text())
        db.executescript("DELETE FROM runs; DELETE FROM samples; DELETE FROM events")
        db.execute(f"INSERT INTO runs VALUES ({', '.join('?' * len(run))})", run)
        db.executemany(
            "INSERT INTO samples VALUES (NULL, 'long', ?, ?, ?, ?, NULL)",
            (
                (n * every_s, round((start_s + n * every_s) * 1e9), to_json(fields), estimate)
                for n, fields, (_, estimate) in zip(range(count), rows, cycle(estimates))
            ),
        )
