"""The page's files, and its parts under /api/page. Those are the page's own and may change."""

from asyncio import to_thread
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from aiohttp import web

from dryerdaq.daq.present.report.assets import SHARED, plotly_script
from dryerdaq.daq.present.report.charts import charts
from dryerdaq.daq.runs.entries import entries_in
from dryerdaq.daq.runs.results import deletable, find_run, listed
from dryerdaq.daq.store.records import StoreError
from dryerdaq.daq.store.runs import Runs
from dryerdaq.daq.web.api import (
    DAEMON,
    VIEWS,
    WORKERS,
    described_runs,
    from_store,
    reply,
    requested_run,
    requested_runs,
    requested_window,
)
from dryerdaq.daq.web.jobs import show_study
from dryerdaq.daq.web.page import forms, rigs, run_forms
from dryerdaq.daq.web.page.run_list import run_list, study_view
from dryerdaq.daq.web.page.runs import one_run, overlay_name
from dryerdaq.daq.web.page.tending import State, how_it_ended, tending
from dryerdaq.daq.web.reading import own_runs, revision
from dryerdaq.errors import InputError, suggest

routes = web.RouteTableDef()

_OWN = Path(__file__).parents[1] / "static"
_FILES = {file.name: file for folder in (SHARED, _OWN) for file in folder.iterdir()}
_KEYS_OFFERED = 8
_TYPES = {
    ".js": "text/javascript",
    ".css": "text/css",
    ".html": "text/html",
    ".svg": "image/svg+xml",
}


@routes.get("/")
@routes.get("/static/{name}")
async def static(request: web.Request) -> web.StreamResponse:
    name = request.match_info.get("name", "index.html")
    file = plotly_script() if name == "plotly.min.js" else _FILES.get(name)
    if file is None or file.suffix not in _TYPES:
        raise web.HTTPNotFound
    # The browser keeps a file but asks whether it has changed, so an upgrade shows at once.
    headers = {"Content-Type": f"{_TYPES[file.suffix]}; charset=utf-8", "Cache-Control": "no-cache"}
    return web.FileResponse(file, headers=headers)


@routes.get("/api/page/now")
async def now(request: web.Request) -> web.Response:
    """The overview, or with `rig` that rig and the id of its run. A lone rig needs no overview."""
    status = request.app[DAEMON].status()
    known = {rig["name"]: rig for rig in status["rigs"]}
    name = request.query.get("rig") or (next(iter(known)) if len(known) == 1 else None)
    parts, run = {"problems": rigs.problems(status)}, None
    if name is None:
        parts |= {"now": rigs.overview(status), "health": rigs.instruments(status["instruments"])}
    else:
        rig = known[_known_rig(request, name)]
        health = rigs.instruments(rigs.wired_to(rig, status))
        parts |= {"now": rigs.one_rig(status, rig), "health": health}
        run = rig["run"]["run"] if rig["run"] else await to_thread(_last_run, request, name)
    return reply({"site": status["site"], "rig": name, "run": run, "parts": parts})


@routes.get("/api/page/tending")
async def tending_view(request: web.Request) -> web.Response:
    status = request.app[DAEMON].status()
    idle = [rig["name"] for rig in status["rigs"] if not rig["run"]]
    parts = tending(status, await to_thread(_endings, request, idle) if idle else {})
    return reply({"site": status["site"], "rig": None, "run": None, "parts": parts})


@routes.get("/api/page/runs")
async def all_runs(request: web.Request) -> web.Response:
    return reply({"parts": {"now": run_list(await described_runs(request))}})


@routes.get("/api/page/study")
async def study(request: web.Request) -> web.Response:
    chosen, by = await requested_runs(request), request.query.getall("by", [])
    shown = await request.app[WORKERS].run(request, show_study, chosen, by)
    return reply({"parts": {"now": study_view(shown, [run.id for run in chosen], by)}})


@routes.get("/api/page/runs/{run}")
async def run_view(request: web.Request) -> web.Response:
    """Answers null while the run is as the revision `have` says."""
    views, query = request.app[VIEWS], request.query

    def build(runs: Runs) -> dict[str, Any] | None:
        run = find_run(runs, request.match_info["run"])
        other = find_run(runs, query["overlay"]) if query.get("overlay") else None
        state = " ".join(revision(runs, each) for each in (run, other) if each)
        if state == query.get("have"):
            return None
        overlay = None
        if other:
            overlay = replace(views.view(runs, other), name=overlay_name(other, run))
        entries = entries_in(run, runs.events(run.id))
        shown = one_run(
            run, views.view(runs, run), entries, listed(runs), overlay, "further" in query
        )
        return shown | {"revision": state}

    return reply(await views.read(build))


@routes.get("/api/page/runs/{run}/zoom")
async def zoom(request: web.Request) -> web.Response:
    """The lines of each chart over a stretch of time, in the unit of the whole run's charts."""
    views, run, window = request.app[VIEWS], await requested_run(request), requested_window(request)
    name = request.query.get("overlay")

    def build(runs: Runs) -> dict[str, Any]:
        whole = [run, *([find_run(runs, name)] if name else [])]
        span_s = max(views.view(runs, each).duration_s for each in whole)
        return {c["id"]: c["lines"] for c in charts(views.view(runs, run, window), span_s=span_s)}

    return reply(await views.read(build))


@routes.get("/api/page/runs/{run}/correct")
async def correction_form(request: web.Request) -> web.Response:
    return reply(run_forms.correction(await requested_run(request)))


@routes.get("/api/page/runs/{run}/rename")
async def rename_form(request: web.Request) -> web.Response:
    return reply(run_forms.renaming(await requested_run(request)))


@routes.get("/api/page/runs/{run}/record")
async def late_form(request: web.Request) -> web.Response:
    run = await requested_run(request)
    return reply(run_forms.late_record(run, request.app[DAEMON].config.rigs.get(run.rig)))


@routes.get("/api/page/runs/{run}/strike/{entry}")
async def strike_form(request: web.Request) -> web.Response:
    run = await requested_run(request)
    for entry in entries_in(run, await from_store(request, lambda runs: runs.events(run.id))):
        if str(entry.number) == request.match_info["entry"]:
            return reply(run_forms.striking(run, entry))
    raise web.HTTPNotFound


@routes.get("/api/page/label")
async def label_form(request: web.Request) -> web.Response:
    runs, keys = await requested_runs(request), await from_store(request, _label_keys)
    own = [key for run in runs for key in run.labels]
    return reply(run_forms.labelling(runs, list(dict.fromkeys([*own, *keys]))))


@routes.get("/api/page/delete")
async def delete_form(request: web.Request) -> web.Response:
    return reply(run_forms.deletion(list(map(deletable, await requested_runs(request)))))


@routes.get("/api/page/import")
async def import_form(request: web.Request) -> web.Response:
    return reply(run_forms.importing(await from_store(request, _label_keys)))


@routes.get("/api/page/rigs/{rig}/start")
async def start_form(request: web.Request) -> web.Response:
    rig = request.app[DAEMON].config.rigs[_known_rig(request, request.match_info["rig"])]
    keys: list[str] = []
    with suppress(StoreError):  # a run must start even so
        keys = await from_store(request, _label_keys)
    return reply(forms.start(rig, keys))


@routes.get("/api/page/rigs/{rig}/{form}")
async def rig_form(request: web.Request) -> web.Response:
    if (form := forms.RIG_FORMS.get(request.match_info["form"])) is None:
        raise web.HTTPNotFound
    name = _known_rig(request, request.match_info["rig"])
    return reply(form(request.app[DAEMON].config.rigs[name]))


def _known_rig(request: web.Request, name: str) -> str:
    if name not in (known := request.app[DAEMON].config.rigs):
        raise InputError(f"there is no rig {name[:60]!r}. {suggest(name, known)}")
    return name


def _label_keys(runs: Runs) -> list[str]:
    """Those of the latest runs, to offer for the next."""
    keys = dict.fromkeys(key for run in reversed(listed(runs)) for key in run.labels)
    return list(keys)[:_KEYS_OFFERED]


def _endings(request: web.Request, idle: list[str]) -> dict[str, State]:
    """A store that fails must not hide the alarm that says so."""
    daemon, endings = request.app[DAEMON], {}
    with suppress(StoreError), own_runs(daemon) as runs:
        for rig in idle:
            if run := runs.get(_last_run(request, rig) or ""):
                endings[rig] = how_it_ended(runs, run, daemon.recorder.timebase.wall())
    return endings


def _last_run(request: web.Request, rig: str) -> str | None:
    query = (
        "SELECT id FROM runs WHERE rig = ? AND ended_by != 'expired' ORDER BY rowid DESC LIMIT 1"
    )
    with own_runs(request.app[DAEMON]) as runs:
        return next((row[0] for row in runs.database.rows(query, (rig,))), None)
