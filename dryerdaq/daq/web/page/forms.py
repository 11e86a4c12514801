"""The forms behind a rig's buttons."""

from collections.abc import Callable, Mapping, Sequence

from dryerdaq.daq.config.rigs import Rig
from dryerdaq.daq.present.report.markup import Content, Html, tag
from dryerdaq.daq.runs.labels import LONGEST_NAME
from dryerdaq.daq.runs.operations import LONGEST_NOTE
from dryerdaq.daq.web.page.controls import path
from dryerdaq.daq.web.page.fields import (
    field,
    folded,
    form,
    label_fields,
    role_fields,
    setting_fields,
)

_FIRST_ROLES = 3


def start(rig: Rig, label_keys: Sequence[str]) -> Html:
    name = tag("input", name="name", maxlength=str(LONGEST_NAME), autofocus=True)
    fields = [
        field("Name", name, "Optional: the product, the load or the trial"),
        setting_fields(rig.kind, rig.settings),
        folded("Labels", [label_fields(label_keys)]),
    ]
    return _form(f"Start a run on {rig.name}", fields, "Start", rig, "start")


def _stop(rig: Rig) -> Html:
    text = tag("p", "Logging ends and the results are stored. A stopped run cannot be resumed.")
    return _form(f"Stop the run on {rig.name}?", text, "Stop the run", rig, "stop")


def _extend(rig: Rig) -> Html:
    text = tag("p", "The run goes on past the end of its schedule, until you stop it.")
    return _form(f"Extend the run on {rig.name}?", text, "Extend", rig, "extend")


def _tare(rig: Rig) -> Html:
    text = tag(
        "p",
        "The balance will read 0 with whatever is on it now. During a run, that puts a step in "
        "the recorded mass. If a tray is on it now, give the next run a tare of 0 g.",
    )
    return _form(f"Tare the balance of {rig.name}?", text, "Tare now", rig, "tare")


def _note(rig: Rig) -> Html:
    limit = str(LONGEST_NOTE)
    text = tag("textarea", name="text", rows="4", maxlength=limit, required=True, autofocus=True)
    content = field("What happened", text, "It is stored at the present time of the run.")
    return _form(f"Add a note on {rig.name}", content, "Add the note", rig, "note")


def _record(rig: Rig) -> Html:
    fields = role_fields(rig.kind, rig)
    about = tag("p", "Adds a sample now. What you leave empty is taken from the instruments.")
    content = [about, fields[:_FIRST_ROLES], folded("More inputs", fields[_FIRST_ROLES:])]
    return _form(f"Record a value on {rig.name}", content, "Record", rig, "record")


RIG_FORMS: Mapping[str, Callable[[Rig], Html]] = {
    "stop": _stop,
    "extend": _extend,
    "tare": _tare,
    "note": _note,
    "record": _record,
}


def _form(title: str, content: Content, verb: str, rig: Rig, action: str) -> Html:
    address = path("api", "rigs", rig.name, action)
    return form(title, content, verb, address, asks=action in ("stop", "tare"))
