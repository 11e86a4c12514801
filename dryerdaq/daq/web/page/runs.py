"""The list of runs, and one run with its figures."""

from collections.abc import Mapping, Sequence
from typing import Any

from dryerdaq.daq.present.report.charts import charts
from dryerdaq.daq.present.report.markup import (
    Content,
    Html,
    badge,
    joined,
    moment,
    notice,
    table,
    tag,
)
from dryerdaq.daq.present.report.sections import event_list, results
from dryerdaq.daq.present.report.tiles import final_tiles
from dryerdaq.daq.present.report.view import RunView, thinning_note
from dryerdaq.daq.runs.results import SIMULATED
from dryerdaq.daq.runs.run import ENDINGS
from dryerdaq.daq.store.records import RunRecord
from dryerdaq.daq.times import duration_text, iso_text
from dryerdaq.daq.web.page.controls import form_button, heading, link, path

_MOST_EVENTS = 100
_DOWNLOADS = {
    "Report": "report",
    "CSV": "export?format=csv",
    "xlsx": "export?format=xlsx",
    "JSON": "export?format=json",
}


def run_list(described: Sequence[Mapping[str, Any]]) -> Html:
    header = ["Run", "Rig", "Started", "Length", "Samples", "State"]
    rows = table("Runs", header, map(_row, reversed(described)))
    about = "Open a run for its results and downloads, or to lay another over it."
    return joined(
        heading(tag("h1", "Runs"), about if rows else "No run has been started yet."),
        rows and tag("div.card.runs", rows),
    )


def _row(run: Mapping[str, Any]) -> list[Content]:
    named = link(run["name"] or run["run"], "run", run["run"])
    state = badge("finished") if run["ended_by"] else badge("running", "good")
    return [
        [named, tag("span.unit", run["run"]) if run["name"] else None],
        f"{run['rig']} ({run['dryer']})",
        moment(run["start"]),
        duration_text(run["duration_s"]),
        f"{run['samples']:,}",
        [state, badge("simulated", "warning") if run["simulated"] else None],
    ]


def one_run(
    run: RunRecord,
    view: RunView,
    others: Sequence[RunRecord],
    overlay: RunView | None,
    further: bool,
) -> dict[str, Any]:
    """`others` may be laid over it, and `overlay` is."""
    every = charts(view, overlay)
    events = event_list("Events and notes", view.events, _MOST_EVENTS, newest_first=True)
    return {
        "open_on": None if run.ended_by else run.rig,
        "thinned": view.series.thinned,
        "charts": [chart for chart in every if further or not chart.get("further")],
        "has_further": any(chart.get("further") for chart in every),
        "parts": {
            "outcome": _outcome(run, view),
            "tools": joined(_tools(run, others), thinning_note(view)),
            "details": joined(events, results(view)),
        },
    }


def overlay_name(other: RunRecord, run: RunRecord) -> str:
    name = other.name if other.name not in ("", run.name) else other.id
    return "simulated: " * (other.simulated and not run.simulated) + name


def _outcome(run: RunRecord, view: RunView) -> Html:
    waiting = notice("The results are being recomputed.", "note") if run.recomputing else None
    if run.ended_by is None:
        return joined(waiting)
    badges = [badge("finished"), badge("simulated", "warning") if run.simulated else None]
    about = [
        f"{run.dryer.capitalize()} dryer · rig ",
        link(run.rig, "rig", run.rig),
        " · started ",
        moment(iso_text(run.started_ns)),
        f" · ended as {ENDINGS.get(run.ended_by, run.ended_by)}",
    ]
    title = heading(tag("div.named", tag("h2.title", view.name), badges), about)
    if view.results is None:
        unsummed = "No summary is stored, so these are the last live estimates. The report has one."
        return joined(title, waiting or notice(unsummed))
    warnings = [text for text in view.results.warnings if text != SIMULATED]
    return joined(title, final_tiles(view), map(notice, warnings))


def _tools(run: RunRecord, others: Sequence[RunRecord]) -> Html:
    options = [
        tag("option", _option(other), value=other.id)
        for other in reversed(others)
        if other.id != run.id
    ]
    chooser = tag("select", tag("option", "no other run", value=""), options, id="overlay")
    downloads = [
        tag("button", text, type="button", data_download=f"{path('api', 'runs', run.id)}/{route}")
        for text, route in _DOWNLOADS.items()
    ]
    return tag(
        "div.tools",
        tag("label.actions", tag("span", "Overlay"), chooser) if options else None,
        form_button("Correct settings", "runs", run.id, "correct"),
        tag("div.actions", tag("span", "Download"), downloads, role="group", aria_label="Download"),
    )


def _option(run: RunRecord) -> str:
    return (f"{run.name} ({run.id})" if run.name else run.id) + ", simulated" * run.simulated
