"""Bytes stored, and bytes written, for a batch rig with five inputs at 1 Hz."""

import re
import sqlite3
import time
from contextlib import ExitStack, closing
from pathlib import Path

from benchmarks.speed.plant import SETTINGS
from tests.support.influxd import Influxd
from tests.support.system import wait_for

RUN_S = 6000  # well into the falling rate, so that every estimate is there
WINDOW_S = 60  # holds one checkpoint, as any minute does

# With five polls a sample, values come from a line through them and have ten digits.
RIG = f"""
web.listen = "127.0.0.1:0"
instrument.balance = {{ driver = "mt-sics", simulated = true, poll = "0.2 s" }}

[instrument.probes]
driver = "modbus"
address = 1
simulated = true
poll = "0.2 s"
channel.dry = {{ table = "input", register = 0, type = "int16", scale = 0.1, unit = "degC" }}
channel.wet = {{ table = "input", register = 1, type = "int16", scale = 0.1, unit = "degC" }}
channel.load = {{ table = "input", register = 2, type = "int16", scale = 0.1, unit = "degC" }}
channel.speed = {{ table = "input", register = 3, type = "int16", scale = 0.01, unit = "m/s" }}

[rig.tray]
dryer = "batch"
schedule = "1 s"
autostart = true
{SETTINGS}
inputs.mass = "balance.mass"
inputs.air_temperature = "probes.dry"
inputs.wet_bulb = "probes.wet"
inputs.product_temperature = "probes.load"
inputs.air_speed = "probes.speed"
"""

ON_SIMULATED_TIME = f"""
import pathlib, sys
from tests.support.inprocess import advance, daemon_on
with daemon_on(pathlib.Path(sys.argv[1]), sys.argv[2]) as daemon:
    for _ in range({RUN_S} // 100):
        advance(daemon, 100)
"""


def bytes_written(daemon):
    counts = Path(f"/proc/{daemon.process.pid}/io").read_text()
    return int(re.search(r"^write_bytes: (\d+)", counts, re.MULTILINE)[1])


def samples_in(store):
    with closing(sqlite3.connect(f"file:{store}?mode=ro", uri=True)) as db:
        return db.execute("SELECT count(*) FROM samples").fetchone()[0]


def stored_a_sample(folder):
    size = sum(path.stat().st_size for path in (folder / "data").iterdir())
    return size / samples_in(folder / "data" / "dryerdaq.db")


def reports(influxd, site):
    return len(influxd.query(f"SELECT uptime_s FROM daemon WHERE site = '{site}'"))


def measure(folder, options):
    """Bytes do not depend on the machine's load, so all of it runs at once."""
    with ExitStack() as stack:
        influxd = stack.enter_context(Influxd(folder / "influxd"))
        forwarding = f'influxdb = {{ url = "{influxd.url}", database = "dryers" }}'
        daemons, whole_runs = {}, []
        for checkout in options.checkouts:
            for state, rig in (("busy", RIG), ("idle", RIG.replace("autostart = true", ""))):
                site = f"{checkout.name}-{state}"
                head = f'site = "{site}"\n{forwarding}'
                daemons[site] = stack.enter_context(checkout.served(folder / state, head + rig))
        for checkout in options.checkouts:
            (folder / checkout.name).mkdir()
            script = checkout.script(ON_SIMULATED_TIME, folder / checkout.name, RIG)
            whole_runs.append(stack.enter_context(script))
        time.sleep(5)
        before = {site: (bytes_written(d), samples_in(d.store)) for site, d in daemons.items()}
        time.sleep(WINDOW_S)
        written = {site: bytes_written(d) - before[site][0] for site, d in daemons.items()}
        samples = {site: samples_in(d.store) - before[site][1] for site, d in daemons.items()}
        wait_for(lambda: all(reports(influxd, site) >= WINDOW_S // 15 for site in daemons))
    assert not any(script.returncode for script in whole_runs)

    names = [checkout.name for checkout in options.checkouts]
    assert all(written[f"{name}-busy"] for name in names), "this disk does not count its writes"
    stored = [f"{stored_a_sample(folder / name):.0f} B" for name in names]
    yield "Stored a sample, five inputs", stored, "350 B"
    busy = [written[f"{name}-busy"] / samples[f"{name}-busy"] for name in names]
    yield "Written to the disk a sample", [f"{each / 1e3:.1f} kB" for each in busy], "13 kB"
    idle = [written[f"{name}-idle"] * 3600 / WINDOW_S for name in names]
    yield "Written with no run open", [f"{each / 1e6:.1f} MB/h" for each in idle], "0.5 MB/h"
