"""The forms that change stored runs."""

from collections.abc import Sequence

from dryerdaq.analysis.dryers import dryer_kind, dryer_names
from dryerdaq.daq.archive.limits import MOST_FILES, MOST_UPLOAD_BYTES, MOST_UPLOAD_MB
from dryerdaq.daq.config.rigs import Rig
from dryerdaq.daq.present.report.markup import Html, tag
from dryerdaq.daq.runs.entries import Entry
from dryerdaq.daq.runs.labels import LONGEST_NAME
from dryerdaq.daq.runs.results import INFLUX_KEEPS, is_dated
from dryerdaq.daq.store.records import RunRecord
from dryerdaq.daq.times import duration_text
from dryerdaq.daq.web.page.controls import path
from dryerdaq.daq.web.page.fields import (
    field,
    folded,
    form,
    label_fields,
    role_fields,
    setting_fields,
)

_MOST_NAMED = 12


def correction(run: RunRecord) -> Html:
    about = "All results are recomputed from the samples, which stay as they were measured."
    content = [tag("p", about), setting_fields(dryer_kind(run.dryer), run.settings)]
    return form(f"Correct {_name(run)}", content, "Correct and recompute", _to("correct", run))


def renaming(run: RunRecord) -> Html:
    name = tag("input", name="name", value=run.name, maxlength=str(LONGEST_NAME), autofocus=True)
    content = field("Name", name, f"Its id stays {run.id}.")
    return form(f"Rename {_name(run)}", content, "Rename", _to("rename", run))


def labelling(runs: Sequence[RunRecord], keys: Sequence[str]) -> Html:
    """`keys` are those that any run has, so that a study's runs get the same ones."""
    about = "Labels are a run's conditions. In a study, runs with the same ones are replicates."
    content = [tag("p", about), label_fields(keys, [run.labels for run in runs])]
    return form(f"Label {_counted(runs)}", content, "Save the labels", _to("label", *runs))


def deletion(runs: Sequence[RunRecord]) -> Html:
    names = [tag("li", _name(run)) for run in runs[:_MOST_NAMED]]
    names += [tag("li", f"and {len(runs) - _MOST_NAMED} more")] * (len(runs) > _MOST_NAMED)
    about = f"All samples, notes and results are deleted from the store, for good. {INFLUX_KEEPS}"
    content = [tag("p", about), tag("ul", names) if len(runs) > 1 else None]
    return form(f"Delete {_counted(runs)}?", content, "Delete", _to("delete", *runs), asks=True)


def late_record(run: RunRecord, rig: Rig | None) -> Html:
    ways = "A clock time like 09:30, or a time" if is_dated(run) else "A time"
    when = field(
        "When", tag("input", name="at", required=True), f"{ways} into the run like 45 min."
    )
    first, *others = role_fields(dryer_kind(run.dryer), rig)
    zone = tag("input", type="hidden", name="zone")
    content = [first, when, folded("Other values", others), zone]
    return form("Enter an earlier value", content, "Record", _to("record", run))


def striking(run: RunRecord, entry: Entry) -> Html:
    about = "The results are recomputed without it. The record keeps it, marked as struck out."
    number = tag("input", type="number", name="entry", value=str(entry.number), hidden=True)
    title = f"Strike out {entry.text} at {duration_text(entry.at_s)}?"
    return form(title, [tag("p", about), number], "Strike out", _to("strike", run), asks=True)


def importing(keys: Sequence[str]) -> Html:
    limit = f"Up to {MOST_FILES} files and {MOST_UPLOAD_MB} MB at once."
    files = tag(
        "input",
        type="file",
        multiple=True,
        required=True,
        data_most_bytes=str(MOST_UPLOAD_BYTES),
        data_too_large=f"These files are too large. {limit}",
    )
    kinds = [tag("option", "batch, or an export's own", value="")]
    kinds += [tag("option", name) for name in dryer_names()]
    marks = {"": "as the file shows", ".": "point", ",": "comma"}
    decimal = [tag("option", text, value=mark) for mark, text in marks.items()]
    reading = [
        field("Dryer", tag("select", kinds, name="dryer"), ""),
        _typed("Time column", "columns.time", "Its header and any missing unit, like t:min."),
        _typed("Mass column", "columns.mass", "Likewise, like W:g."),
        _typed("Run", "run", "One of several runs in a file, by name or number."),
        _typed("Sheet", "sheet", "Of a workbook, by name or number."),
        field("Decimal mark", tag("select", decimal, name="decimal"), ""),
    ]
    content = [
        field("Logs", files, f"Text, workbooks or exports. Each run in them is stored. {limit}"),
        _typed("Name", "name", "Optional. By default, a run is named after its file."),
        folded("Settings", [setting_fields(dryer_kind("batch"), {})]),
        folded("Labels", [label_fields(keys)]),
        folded("How to read the files", reading),
    ]
    return form("Import logs", content, "Import", path("api", "import"))


def _typed(label: str, name: str, doc: str) -> Html:
    return field(label, tag("input", name=name), doc)


def _name(run: RunRecord) -> str:
    return run.name or run.id


def _counted(runs: Sequence[RunRecord]) -> str:
    return _name(runs[0]) if len(runs) == 1 else f"{len(runs)} runs"


def _to(action: str, *runs: RunRecord) -> str:
    return " ".join(path("api", "runs", run.id, action) for run in runs)
