"""The forms behind the page's buttons. Each posts to the JSON API.

An input named `settings.area` fills that entry of the body, and only a changed input is sent.
"""

from collections.abc import Callable, Mapping
from typing import Any

from dryerdaq.analysis.dryers import dryer_kind
from dryerdaq.analysis.kind import DryerKind
from dryerdaq.analysis.wording import label_and_unit, words
from dryerdaq.daq.config.rigs import Rig
from dryerdaq.daq.present.report.markup import Content, Html, joined, sentence_case, tag, typed
from dryerdaq.daq.present.report.quantities import measured
from dryerdaq.daq.runs.operations import LONGEST_NAME, LONGEST_NOTE
from dryerdaq.daq.store.records import RunRecord
from dryerdaq.daq.web.page.controls import path

_FIRST_ROLES = 3
_TYPED_UNITS = {"kg": "g or kg", "m": "mm or m", "delta_degC": "K", "s": "s or min", "1/s": "rpm"}


def _start(rig: Rig) -> Html:
    name = tag("input", name="name", maxlength=str(LONGEST_NAME), autofocus=True)
    fields = [_field("Name", name, "Optional: the product, the load or the trial")]
    fields.append(_settings(rig.kind, rig.settings))
    return _form(f"Start a run on {rig.name}", fields, "Start", "rigs", rig.name, "start")


def _stop(rig: Rig) -> Html:
    text = tag("p", "Logging ends and the results are stored. A stopped run cannot be resumed.")
    return _form(f"Stop the run on {rig.name}?", text, "Stop the run", "rigs", rig.name, "stop")


def _extend(rig: Rig) -> Html:
    text = tag("p", "The run goes on past the end of its schedule, until you stop it.")
    return _form(f"Extend the run on {rig.name}?", text, "Extend", "rigs", rig.name, "extend")


def _tare(rig: Rig) -> Html:
    text = tag(
        "p",
        "The balance will read 0 with whatever is on it now. During a run, that puts a step in "
        "the recorded mass. If a tray is on it now, give the next run a tare of 0 g.",
    )
    return _form(f"Tare the balance of {rig.name}?", text, "Tare now", "rigs", rig.name, "tare")


def _note(rig: Rig) -> Html:
    limit = str(LONGEST_NOTE)
    text = tag("textarea", name="text", rows="4", maxlength=limit, required=True, autofocus=True)
    field = _field("What happened", text, "It is stored at the present time of the run.")
    return _form(f"Add a note on {rig.name}", field, "Add the note", "rigs", rig.name, "note")


def _record(rig: Rig) -> Html:
    """What no instrument measures comes first."""
    wired = {each.role for each in rig.inputs}
    roles = [
        (role.name, role.field, role.measure.unit, role.doc)
        for role in rig.kind.roles
        if not role.from_polls
    ]
    roles += [(w.role, w.field, w.unit, "") for w in rig.inputs if w.role not in rig.kind.role]
    roles.sort(key=lambda role: role[0] in wired and role[0] != "mass")
    fields = [
        _field(
            f"{measured(rig.kind, field).label} ({label_and_unit(field)[1] or unit or 'a number'})",
            tag("input", name=f"values.{role}", data_unit=unit),
            doc,
        )
        for role, field, unit, doc in roles
    ]
    about = tag("p", "Adds a sample now. What you leave empty is taken from the instruments.")
    content = [about, fields[:_FIRST_ROLES], _folded("More inputs", fields[_FIRST_ROLES:])]
    return _form(f"Record a value on {rig.name}", content, "Record", "rigs", rig.name, "record")


RIG_FORMS: Mapping[str, Callable[[Rig], Html]] = {
    "start": _start,
    "stop": _stop,
    "extend": _extend,
    "tare": _tare,
    "note": _note,
    "record": _record,
}


def correction(run: RunRecord) -> Html:
    about = "All results are recomputed from the samples, which stay as they were measured."
    content = [tag("p", about), _settings(dryer_kind(run.dryer), run.settings)]
    title = f"Correct {run.name or run.id}"
    return _form(title, content, "Correct and recompute", "runs", run.id, "correct")


def _settings(kind: DryerKind, given: Mapping[str, Any]) -> Html:
    fields = {}
    for key, spec in kind.setting.items():
        value = typed(given[key]) if key in given else ""
        common: dict[str, Any] = {"name": f"settings.{key}", "data_was": value}
        default = getattr(kind.settings, key, None)
        if spec.shape == "word" and spec.choices:
            unset = "not set" if default is None else f"default: {default}"
            options = [tag("option", unset, value="")]
            options += [tag("option", each, selected=each == value) for each in spec.choices]
            control = tag("select", options, **common)
        else:
            hint = _hint(spec.unit, spec.shape, default)
            control = tag("input", value=value, placeholder=hint, **common)
        fields[key] = _field(_label(key), control, spec.doc)
    target = "target_moisture_db" if "target_moisture_db" in given else "target_moisture_wb"
    first = [fields.pop(key) for key in ("dry_mass", "area", target) if key in fields]
    return joined(first, _folded("More settings", list(fields.values())))


def _label(key: str) -> str:
    stem, _, basis = key.rpartition("_")
    bases = {"db": "dry basis", "wb": "wet basis"}
    return sentence_case(f"{words(stem)}, {bases[basis]}" if basis in bases else words(key))


def _hint(unit: str, shape: str, default: Any) -> str:
    if default is not None:
        return f"default: {typed(default)} {unit.replace('delta_degC', 'K')}".rstrip()
    if shape == "table":
        return "name = value, name = value"
    each = (
        f"a number and a unit, like {_TYPED_UNITS.get(unit, unit)}" if unit else "like 0.1 or 10 %"
    )
    return each if shape == "number" else "a list, with commas between"


def _field(label: str, control: Html, doc: str) -> Html:
    return tag("label.field", tag("span", label), control, tag("span.quiet", doc) if doc else None)


def _folded(title: str, fields: list[Html]) -> Html | None:
    return tag("details", tag("summary", title), fields) if fields else None


def _form(title: str, content: Content, verb: str, *route: str) -> Html:
    """Where there is nothing to type, Cancel has the focus, so Enter does no harm."""
    is_confirmation = route[-1] in ("stop", "tare")
    return tag(
        "form",
        tag("h2", title, id="dialog-title"),
        tag("div.fields", content),
        tag("p.notice", role="alert", data_tone="bad", hidden=True),
        tag(
            "div.actions",
            tag("button", "Cancel", type="button", data_cancel=True, autofocus=is_confirmation),
            tag("button.danger" if is_confirmation else "button.primary", verb),
        ),
        data_post=path("api", *route),
        autocomplete="off",
    )
