"""The daemon and its web server in this process, on a clock that the test moves."""

import http.client
import json
import re
from contextlib import ExitStack, closing
from typing import NamedTuple
from urllib.parse import urlsplit

from typer.testing import CliRunner

from dryerdaq.analysis.dryers import dryer_kind
from dryerdaq.daq.cli.main import app
from dryerdaq.daq.config.shipped import example_config
from dryerdaq.daq.service.serve import served
from dryerdaq.daq.store.records import Batch, EventRecord, SampleRecord, to_json
from dryerdaq.daq.web.server import serving
from tests.support.inprocess import a_run, advance, daemon_on

BY_HAND = """
[web]
listen = "127.0.0.1:0"

[rig.tray]
dryer = "batch"
schedule = "1 min"
area = "0.0264 m2"
"""

BESIDE_A_PROBE = """
[web]
listen = "127.0.0.1:0"

[instrument.probe]
driver = "modbus"
address = 1
simulated = true
poll = "60 s"
channel.air = { table = "input", register = 0, type = "int16", scale = 0.1, unit = "degC" }

[rig.tray]
dryer = "batch"
schedule = "1 min"
weigh_schedule = "10 min"
dry_mass = "20 g"
inputs.air_temperature = "probe.air"
"""

DRUM_BY_HAND = """
[web]
listen = "127.0.0.1:0"

[rig.drum]
dryer = "drum"
outlet_moisture_min = "5 %"
outlet_moisture_max = "8 %"
"""


def simulated_examples(*kinds):
    """One config with the example rig of each kind, on simulated instruments."""
    text = 'site = "lab"\n[web]\nlisten = "127.0.0.1:0"\n'
    for kind in kinds:
        own = example_config(kind).read_text("utf-8")
        own = own[own.index("\n[instrument.") :]
        for name in re.findall(r"^\[instrument\.(\w+)\]", own, re.MULTILINE) * (len(kinds) > 1):
            own = re.sub(rf'(\[instrument\.|= "(?={name}\.)){name}\b', rf"\1{kind}_{name}", own)
        poll_s = min(stage.every_s for stage in dryer_kind(kind).schedule) / 4
        own = re.sub(
            r"^(bus|poll|schedule|stop_at_equilibrium) *=.*\n", "", own, flags=re.MULTILINE
        )
        simulated = rf'\g<0>\nsimulated = true\npoll = "{poll_s:g} s"'
        text += re.sub(r"^\[instrument\.[\w-]+\].*", simulated, own, flags=re.MULTILINE)
    return text


def command(config, *words, **options):
    """Run a command in this process, which is quick. A refusal is raised, as an InputError."""
    words = [*map(str, words), "--config", str(config)]
    return CliRunner().invoke(app, words, catch_exceptions=False, **options)


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


class Staged:
    """Time stands still but for `advance`."""

    def __init__(self, folder, config_text, token=None):
        self._opening = daemon_on(folder, config_text)
        self.config, self.token = folder / "dryerdaq.toml", token

    def __enter__(self):
        with ExitStack() as stack:
            self.daemon = stack.enter_context(self._opening)
            self.url = stack.enter_context(serving(served(self.daemon), self.token))
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def advance(self, seconds):
        advance(self.daemon, seconds)

    def ask(self, path, body=None, headers=None, method=None):
        """GET, or POST with a body: bytes as they are, anything else as JSON."""
        sent = {} if body is None else {"Content-Type": "application/json"}
        data = json.dumps(body) if isinstance(body, dict | list) else body
        with closing(self.connection()) as link:
            verb = method or ("GET" if body is None else "POST")
            link.request(verb, path, data, sent | (headers or {}))
            response = link.getresponse()
            return Answer(response.status, response.headers, response.read())

    def connection(self):
        return http.client.HTTPConnection(urlsplit(self.url).netloc, timeout=120)


def store_run(runs, run_id, samples, events=(), **changes):
    """Put a finished batch run straight into the store. A sample is (time, values, estimate)."""
    summary = {"samples": len(samples), "constant_rate": None, "h": {}, "warnings": []}
    fields = list(dict.fromkeys(field for _, values, _ in samples for field in values))
    finished = {
        "wiring": {"fields": fields, "inputs": {}, "instruments": {}},
        "ended_s": samples[-1][0],
        "ended_by": "stopped",
        "summary": summary | {"events": []},
    }
    record = a_run(run_id, **finished | changes)
    rows = [
        SampleRecord(run_id, at, record.time_ns(at), to_json(values), to_json(estimate), None)
        for at, values, estimate in samples
    ]
    told = [EventRecord.in_run(record, event) for event in events]
    runs.write(Batch({run_id: record}, rows, told))
    return record
