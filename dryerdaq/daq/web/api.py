"""The JSON API. Work that may wait on the store or a bus is done off the server's thread."""

import math
from asyncio import to_thread
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import orjson
from aiohttp import web

from dryerdaq.daq.archive.arrivals import OPTIONS, Order
from dryerdaq.daq.present.export import FORMATS
from dryerdaq.daq.present.report.series import HIGH, LOW, TIME, VALUE, Series
from dryerdaq.daq.runs.entries import Entry, entries_in
from dryerdaq.daq.runs.results import describe, find_run, listed, run_summary, write_run
from dryerdaq.daq.store.records import RunRecord, to_json
from dryerdaq.daq.store.runs import Runs
from dryerdaq.daq.web import uploads
from dryerdaq.daq.web.downloads import Downloads, file_name
from dryerdaq.daq.web.guard import UPLOADS
from dryerdaq.daq.web.jobs import STUDY_FORMATS, read_logs, write_study
from dryerdaq.daq.web.reading import Views, Window, own_runs
from dryerdaq.daq.web.served import Served
from dryerdaq.daq.web.workers import Workers
from dryerdaq.errors import InputError, suggest

T = TypeVar("T")

DAEMON = web.AppKey("daemon", Served)
VIEWS = web.AppKey("views", Views)
DOWNLOADS = web.AppKey("downloads", Downloads)
WORKERS = web.AppKey("workers", Workers)
routes = web.RouteTableDef()

_JSON_TYPES = {
    str: "text",
    dict: "an object",
    bool: "true or false",
    int: "a whole number",
    list: "a list",
}
_LAST = -1


@routes.get("/healthz")
async def healthz(request: web.Request) -> web.Response:
    """Needs no token, so it says no more than whether samples are being stored."""
    healthy = not request.app[DAEMON].failures()
    return web.json_response({"healthy": healthy}, status=200 if healthy else 503)


@routes.get("/api/status")
async def status(request: web.Request) -> web.Response:
    return reply(request.app[DAEMON].status())


@routes.post("/api/rigs/{rig}/start")
async def start(request: web.Request) -> web.Response:
    body = await _body(request, name="", settings={}, labels={})
    return await _on_rig(request, request.app[DAEMON].operations.start, *body)


@routes.post("/api/rigs/{rig}/extend")
async def extend(request: web.Request) -> web.Response:
    await _body(request)
    return await _on_rig(request, request.app[DAEMON].operations.extend)


@routes.post("/api/rigs/{rig}/stop")
async def stop(request: web.Request) -> web.Response:
    await _body(request)
    return await _on_rig(request, request.app[DAEMON].operations.stop)


@routes.post("/api/rigs/{rig}/note")
async def note(request: web.Request) -> web.Response:
    body = await _body(request, text="")
    return await _on_rig(request, request.app[DAEMON].operations.note, *body)


@routes.post("/api/rigs/{rig}/record")
async def record(request: web.Request) -> web.Response:
    values, at, zone = await _body(request, values={}, at="", zone="")
    daemon, rig = request.app[DAEMON], request.match_info["rig"]
    if at:
        return _entered(*await to_thread(daemon.by_hand.record, rig, values, at, zone))
    return _entered(*await to_thread(daemon.operations.record, rig, values))


@routes.post("/api/rigs/{rig}/tare")
async def tare(request: web.Request) -> web.Response:
    (zero,) = await _body(request, zero=False)
    balance = await to_thread(request.app[DAEMON].operations.tare, request.match_info["rig"], zero)
    return reply({"instrument": balance})


@routes.get("/api/runs")
async def all_runs(request: web.Request) -> web.Response:
    return reply(await described_runs(request))


@routes.get("/api/runs/{run}")
async def one_run(request: web.Request) -> web.Response:
    return reply(await _in_full(request, await requested_run(request)))


@routes.get("/api/runs/{run}/series")
async def series(request: web.Request) -> web.Response:
    views, run, window = request.app[VIEWS], await requested_run(request), requested_window(request)
    return reply(await views.read(lambda runs: _thinned(views.view(runs, run, window).series)))


@routes.get("/api/runs/{run}/export", allow_head=False)
async def export(request: web.Request) -> web.StreamResponse:
    form = _format(request, FORMATS)
    return await _download(request, form)


@routes.get("/api/runs/{run}/report", allow_head=False)
async def report(request: web.Request) -> web.StreamResponse:
    return await _download(request, "html")


@routes.post("/api/runs/{run}/correct")
async def correct(request: web.Request) -> web.Response:
    (settings,) = await _body(request, settings={})
    if not settings:
        raise InputError("there is nothing to correct. Name a setting, like 'dry_mass=24.6 g'.")
    daemon = request.app[DAEMON]
    run = await to_thread(daemon.corrections.correct, request.match_info["run"], settings)
    return reply(await _in_full(request, run))


@routes.post("/api/runs/{run}/record")
async def record_late(request: web.Request) -> web.Response:
    body = await _body(request, values={}, at="", zone="")
    by_hand = request.app[DAEMON].by_hand
    return _entered(*await to_thread(by_hand.record, request.match_info["run"], *body))


@routes.post("/api/runs/{run}/strike")
async def strike(request: web.Request) -> web.Response:
    (entry,) = await _body(request, entry=_LAST)
    by_hand, number = request.app[DAEMON].by_hand, None if entry == _LAST else entry
    return _entered(*await to_thread(by_hand.strike, request.match_info["run"], number))


@routes.post("/api/runs/{run}/rename")
async def rename(request: web.Request) -> web.Response:
    (name,) = await _body(request, name="")
    return reply(
        await to_thread(request.app[DAEMON].keeper.rename, request.match_info["run"], name)
    )


@routes.post("/api/runs/{run}/label")
async def label(request: web.Request) -> web.Response:
    (labels,) = await _body(request, labels={})
    keeper = request.app[DAEMON].keeper
    return reply(await to_thread(keeper.label, request.match_info["run"], labels))


@routes.post("/api/runs/{run}/delete")
async def delete(request: web.Request) -> web.Response:
    await _body(request)
    run = await to_thread(request.app[DAEMON].keeper.delete, request.match_info["run"])
    return reply({"run": run.id})


@routes.post(UPLOADS)
async def import_logs(request: web.Request) -> web.Response:
    with TemporaryDirectory(prefix="dryerdaq-", ignore_cleanup_errors=True) as scratch:
        files, options = await uploads.receive(request, Path(scratch))
        order = Order.of_upload(files, _checked(options, OPTIONS))
        arrivals, failed = await request.app[WORKERS].run(request, read_logs, order, Path(scratch))
        stored = await to_thread(request.app[DAEMON].keeper.add, arrivals)
    return reply({"runs": stored, "failed": failed})


@routes.get("/api/study", allow_head=False)
async def study(request: web.Request) -> web.StreamResponse:
    form = _format(request, STUDY_FORMATS)
    chosen, by = await requested_runs(request), request.query.getall("by", [])
    downloads = request.app[DOWNLOADS]
    return await downloads.send_file(request, f"study.{form}", write_study, chosen, by, form)


@routes.post("/api/runs/{run}/resend")
async def resend(request: web.Request) -> web.Response:
    await _body(request)
    run = await requested_run(request)
    await to_thread(request.app[DAEMON].resend, run.id)
    return reply({"run": run.id})


def reply(content: Any) -> web.Response:
    return web.Response(text=to_json(content), content_type="application/json")


async def from_store(request: web.Request, read: Callable[[Runs], T]) -> T:
    def connected() -> T:
        with own_runs(request.app[DAEMON]) as runs:
            return read(runs)

    return await to_thread(connected)


async def requested_run(request: web.Request) -> RunRecord:
    return await from_store(request, lambda runs: find_run(runs, request.match_info["run"]))


async def requested_runs(request: web.Request) -> list[RunRecord]:
    """Those that the query names as `run`, each once."""
    if not (wanted := request.query.getall("run", [])):
        raise InputError("no run is named. Add each to the address, as in ?run=A&run=B.")
    found = await from_store(request, lambda runs: [find_run(runs, each) for each in wanted])
    return list({run.id: run for run in found}.values())


async def described_runs(request: web.Request) -> list[dict[str, Any]]:
    return await from_store(request, lambda runs: [describe(runs, run) for run in listed(runs)])


def requested_window(request: web.Request) -> Window | None:
    if "from_s" not in request.query and "to_s" not in request.query:
        return None
    window = Window(_number(request, "from_s", 0.0), _number(request, "to_s", math.inf))
    if window.to_s < window.from_s:
        raise InputError("to_s is before from_s. Swap them.")
    return window


async def _on_rig(
    request: web.Request, operation: Callable[..., RunRecord], *arguments: Any
) -> web.Response:
    run = await to_thread(operation, request.match_info["rig"], *arguments)
    return reply({"run": run.id})


def _entered(run: RunRecord, entry: Entry, replaced: Sequence[Entry] = ()) -> web.Response:
    others = [each.as_json(run) for each in replaced]
    return reply({"run": run.id, **entry.as_json(run), "replaced": others})


async def _body(request: web.Request, **defaults: Any) -> list[Any]:
    """The body's values, in the order of `defaults` and each of its default's type."""
    return list(_checked(await request.read(), defaults).values())


def _checked(sent: bytes, defaults: Mapping[str, Any]) -> dict[str, Any]:
    try:
        body = orjson.loads(sent or b"{}")
    except orjson.JSONDecodeError as error:
        raise InputError(f"the body is not JSON: {error}.") from None
    if not isinstance(body, dict):
        raise InputError("the body must be a JSON object, in braces.")
    for key, value in body.items():
        if key not in defaults:
            raise InputError(f"this request has no key {key[:60]!r}. {suggest(key, defaults)}")
        if type(value) is not type(defaults[key]):
            raise InputError(f"{key} must be {_JSON_TYPES[type(defaults[key])]}.")
    return {**defaults, **body}


def _format(request: web.Request, known: Sequence[str]) -> str:
    """The first is the default."""
    if (form := request.query.get("format", known[0])) not in known:
        raise InputError(f"format: {form[:60]!r} is not one. {suggest(form, known)}")
    return form


def _number(request: web.Request, key: str, default: float) -> float:
    try:
        value = float(request.query.get(key, default))
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise InputError(f"{key} is not a number. Give seconds from the run's start, like 600.")
    return value


async def _download(request: web.Request, form: str) -> web.StreamResponse:
    run = await requested_run(request)
    snapshot = await to_thread(request.app[DAEMON].recorder.snapshot, run)
    name = file_name(run, form)
    return await request.app[DOWNLOADS].send_file(request, name, write_run, run, form, snapshot)


async def _in_full(request: web.Request, run: RunRecord) -> dict[str, Any]:
    """A summary that is not stored is long work."""
    made = None
    if run.summary is None or run.recomputing:
        snapshot = await to_thread(request.app[DAEMON].recorder.snapshot, run)
        made = await request.app[WORKERS].run(request, run_summary, run, snapshot)

    def read(runs: Runs) -> dict[str, Any]:
        events = runs.events(run.id)
        return describe(runs, run) | {
            "settings": run.settings,
            "events": [event.as_json() for event in events],
            "entries": [entry.as_json(run) for entry in entries_in(run, events)],
            "summary": made or run_summary(runs, run),
        }

    return await from_store(request, read)


def _thinned(series: Series) -> dict[str, Any]:
    fields = {}
    for field, quantity in series.quantities.items():
        if series.has(field):
            line = series.line(field)
            columns = {"elapsed_s": TIME, "value": VALUE}
            columns |= {"low": LOW, "high": HIGH} if quantity.bounds else {}
            fields[field] = {name: line[:, column].tolist() for name, column in columns.items()}
    return {"samples": series.samples, "thinned": series.thinned, "fields": fields}
