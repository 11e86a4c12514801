"""The list of runs, in which some may be ticked, and the study of those."""

from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import urlencode

from dryerdaq.daq.present.report.markup import Content, Html, badge, joined, moment, table, tag
from dryerdaq.daq.runs.results import IMPORTED
from dryerdaq.daq.times import duration_text
from dryerdaq.daq.web.jobs import ShownStudy
from dryerdaq.daq.web.page.controls import form_button, heading, label_badges, link

MOST_TICKED = 200
"""Their ids go into an address, and servers take about 8,000 characters."""

Described = Mapping[str, Any]


def run_list(described: Sequence[Described]) -> Html:
    every = tag("input", type="checkbox", id="tick-all", aria_label="Tick all runs")
    header = [every, "Run", "Labels", "Rig", "Started", "Length", "Samples", "State"]
    rows = table("Runs", header, map(_row, reversed(described)))
    about = "Open a run for its results and downloads. Tick several to compare them."
    none = "No run has been started or imported yet."
    upload = form_button("Import logs", "import")
    return joined(
        heading(tag("h1", "Runs"), about if rows else none, upload),
        rows and [tag("div.card.runs", rows), _for_the_ticked()],
    )


def study_view(study: ShownStudy, run_ids: Sequence[str], by: Sequence[str]) -> Html:
    """`by` is what the user asked for. With none, the study found the conditions itself."""
    query = urlencode({"run": run_ids, "by": by}, doseq=True)
    downloads = [
        tag("button", text, type="button", data_download=f"api/study?format={form}&{query}")
        for form, text in {"html": "Download the report", "zip": "Download all files"}.items()
    ]
    keys = [
        tag("label", tag("input", type="checkbox", value=key, checked=key in study.by), key)
        for key in study.keys
    ]
    regroup = tag("button", "Group again", type="button", id="regroup")
    about = "Runs that agree in these are replicates of one condition."
    chooser = tag(
        "fieldset.card.grouping", tag("p.quiet", about), keys, regroup, aria_label="Group by"
    )
    title = heading(tag("h1", "Study"), study.headline, downloads)
    return joined(title, chooser if keys else None, study.body)


def _row(run: Described) -> list[Content]:
    name, is_imported = run["name"] or run["run"], run["ended_by"] == IMPORTED
    tick = tag("input", type="checkbox", data_tick=run["run"], aria_label=f"Tick {name}")
    state = badge("imported" if is_imported else "finished")
    return [
        tag("label.tick", tick),
        [link(name, "run", run["run"]), tag("span.unit", run["run"]) if run["name"] else None],
        label_badges(run["labels"]),
        run["dryer"] if is_imported else f"{run['rig']} ({run['dryer']})",
        moment(run["start"]) if run["start"] else tag("span.quiet", "no date"),
        duration_text(run["duration_s"]),
        f"{run['samples']:,}",
        [
            state if run["ended_by"] else badge("running", "good"),
            badge("simulated", "warning") if run["simulated"] else None,
        ],
    ]


def _for_the_ticked() -> Html:
    """static/runs.js shows it, and adds the ticked runs to each button's address."""
    buttons = [
        tag("button", "Label", type="button", data_ticked="api/page/label"),
        tag("button", "Delete", type="button", data_ticked="api/page/delete"),
        tag("button.primary", "Compare", type="button", id="compare"),
    ]
    return tag(
        "div.card.actions",
        tag("span", id="ticked-count", role="status"),
        buttons,
        id="ticked",
        hidden=True,
        data_keep="ticked",
        data_most=str(MOST_TICKED),
    )
