"""One run with its figures."""

from collections.abc import Sequence
from typing import Any

from dryerdaq.daq.present.report.charts import charts
from dryerdaq.daq.present.report.markup import (
    Content,
    Html,
    badge,
    joined,
    moment,
    notice,
    tag,
)
from dryerdaq.daq.present.report.sections import event_list, results
from dryerdaq.daq.present.report.tiles import final_tiles
from dryerdaq.daq.present.report.view import RunView, thinning_note
from dryerdaq.daq.runs.entries import Entry
from dryerdaq.daq.runs.results import IMPORTED, SIMULATED, is_dated
from dryerdaq.daq.runs.run import ENDINGS
from dryerdaq.daq.store.records import RunRecord
from dryerdaq.daq.times import iso_text
from dryerdaq.daq.web.page.controls import form_button, heading, label_badges, link, path
from dryerdaq.daq.web.page.weighing import entry_list

_MOST_EVENTS = 100
_DOWNLOADS = {
    "Report": "report",
    "CSV": "export?format=csv",
    "xlsx": "export?format=xlsx",
    "JSON": "export?format=json",
}


def one_run(
    run: RunRecord,
    view: RunView,
    entries: Sequence[Entry],
    others: Sequence[RunRecord],
    overlay: RunView | None,
    further: bool,
) -> dict[str, Any]:
    """`others` may be laid over it, and `overlay` is."""
    every = charts(view, overlay)
    told = [event for event in view.events if event["kind"] not in ("record", "struck")]
    events = event_list("Events and notes", told, _MOST_EVENTS, newest_first=True)
    return {
        "open_on": None if run.ended_by else run.rig,
        "thinned": view.series.thinned,
        "charts": [chart for chart in every if further or not chart.get("further")],
        "has_further": any(chart.get("further") for chart in every),
        "parts": {
            "outcome": _outcome(run, view),
            "tools": joined(_tools(run, others), thinning_note(view)),
            "details": joined(entry_list(run, entries), events, results(view)),
        },
    }


def overlay_name(other: RunRecord, run: RunRecord) -> str:
    name = other.name if other.name not in ("", run.name) else other.id
    return "simulated: " * (other.simulated and not run.simulated) + name


def _outcome(run: RunRecord, view: RunView) -> Html:
    waiting = notice("The results are being recomputed.", "note") if run.recomputing else None
    if run.ended_by is None:
        return joined(waiting)
    state = badge("imported" if run.ended_by == IMPORTED else "finished")
    badges = [state, badge("simulated", "warning") if run.simulated else None]
    named = tag("div.named", tag("h2.title", view.name), badges, label_badges(run.labels))
    title = heading(named, [f"{run.dryer.capitalize()} dryer", _origin(run)])
    if view.results is None:
        unsummed = "No summary is stored, so these are the last live estimates. The report has one."
        return joined(title, waiting or notice(unsummed))
    warnings = [text for text in view.results.warnings if text != SIMULATED]
    return joined(title, final_tiles(view), map(notice, warnings))


def _origin(run: RunRecord) -> Content:
    started = [" · started ", moment(iso_text(run.started_ns))] if is_dated(run) else None
    if imported := run.wiring.get(IMPORTED):
        return [f" · imported from {imported['source']['file']}", started]
    ending = f" · ended as {ENDINGS.get(str(run.ended_by), run.ended_by)}"
    return [" · rig ", link(run.rig, "rig", run.rig), started, ending]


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
    changes = [
        form_button("Correct settings", "runs", run.id, "correct"),
        form_button("Rename", "runs", run.id, "rename"),
        form_button("Label", "label", run=run.id),
        form_button("Delete", "delete", run=run.id) if run.ended_by else None,
    ]
    return tag(
        "div.tools",
        tag("label.actions", tag("span", "Overlay"), chooser) if options else None,
        tag("div.actions", changes),
        tag("div.actions", tag("span", "Download"), downloads, role="group", aria_label="Download"),
    )


def _option(run: RunRecord) -> str:
    return (f"{run.name} ({run.id})" if run.name else run.id) + ", simulated" * run.simulated
