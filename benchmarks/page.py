"""What the page costs a real daemon, with a 100,000-sample run in its store.

Run it from the project's root: python -m benchmarks.page
"""

import math
import random
import tempfile
import time
import urllib.request
from contextlib import closing
from pathlib import Path

from dryerdaq.daq.store.database import Database
from dryerdaq.daq.store.runs import Runs
from tests.support.browser import chromium, opened
from tests.support.example_runs import ExampleRun
from tests.support.served import SIMULATED_RIG, Served
from tests.support.staged import store_run

SAMPLES = 100_000
IDLE_S = 20


def long_run():
    """The batch example's samples and estimates, each repeated with noise to fill the count."""
    example = ExampleRun("batch")
    analysis, steps = example.analyse([]), []
    for at, values in example.samples():
        analysis.update(at, values)
        roles = [example.kind.role[role] for role in values]
        recorded = {role.field: values[role.name] / role.measure.to_si for role in roles}
        steps.append(({k: v for k, v in recorded.items() if v is not None}, analysis.estimate()))
    noise = random.Random(0)

    def shaken(values):
        return {
            k: v * noise.gauss(1, 1e-3) if isinstance(v, float) else v for k, v in values.items()
        }

    return [
        (float(index), *map(shaken, steps[index * len(steps) // SAMPLES]))
        for index in range(SAMPLES)
    ]


def probe_log(path):
    """A probe read each second, and a weighing by hand every ten minutes."""
    masses = {at: round(20 + 100 * math.exp(-at / 3e4), 2) for at in range(0, SAMPLES, 600)}
    rows = (f"{at},{60 + math.sin(at):.1f},{masses.get(at, '')}" for at in range(SAMPLES))
    path.write_text("\n".join(["time_s,air_temperature_c,mass_g", *rows]), encoding="utf-8")
    return path


def main(folder):
    daemon = Served(folder, SIMULATED_RIG.replace('"0.2 s"', '"1 s"').replace("0.05 s", "0.5 s"))
    daemon.store.parent.mkdir()
    with closing(Database(daemon.store, writable=True)) as database:
        store_run(Runs(database), "long", long_run())

    def measure(what, work):
        before, start = daemon.api.get("status")["figures"], time.monotonic()
        size = work()
        took, after = time.monotonic() - start, daemon.api.get("status")["figures"]
        print(
            f"{what:<28}{took:6.2f} s  cpu {after['cpu_s'] - before['cpu_s']:6.2f} s  "
            f"{(size or 0) / 1e6:6.2f} MB  {after['memory_mib']:4.0f} MiB  "
            f"ticks late {after['tick_late_p99_s']:.3f} s, missed {after['missed_ticks']:.0f}"
        )

    def fetch(path):
        with urllib.request.urlopen(f"{daemon.url}/api/{path}") as response:
            return sum(map(len, iter(lambda: response.read(1 << 20), b"")))

    with daemon, chromium() as browser:
        daemon.wait_for_samples(3)
        measure("no page open", lambda: time.sleep(IDLE_S))
        with opened(browser, daemon.url) as page:
            page.wait_for_selector(".js-plotly-plot")
            measure("a live page open", lambda: page.wait_for_timeout(IDLE_S * 1000))
        measure("long run, first view", lambda: fetch("page/runs/long"))
        measure("long run, later views", lambda: fetch("page/runs/long"))
        with opened(browser, "about:blank") as page:

            def load():
                page.goto(f"{daemon.url}/#/run/long")
                page.wait_for_selector("[data-chart=h_w_m2k] .scatterlayer .trace")

            measure("long run, in the browser", load)
        for path in ("export?format=csv", "report", "export?format=xlsx"):
            measure(path, lambda path=path: fetch(f"runs/long/{path}"))
        log = probe_log(folder / "probe.csv")
        measure(
            "import", lambda: daemon.api.upload("import", [(log.name, log.read_bytes())], {}) and 0
        )
        late = {"values": {"mass": "119 g"}, "at": "5 min"}
        measure("late weighing", lambda: daemon.api.post("runs", "probe", "record", **late) and 0)
        measure("study", lambda: fetch("study?run=probe&format=zip"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
