"""What forms are made of. static/actions.js posts them to the JSON API.

An input named `settings.area` fills that entry of the body, and only a changed input is sent.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from dryerdaq.analysis.kind import DryerKind
from dryerdaq.analysis.wording import label_and_unit, words
from dryerdaq.daq.config.rigs import Rig
from dryerdaq.daq.present.report.markup import Content, Html, joined, sentence_case, tag, typed
from dryerdaq.daq.present.report.quantities import measured
from dryerdaq.daq.runs.labels import LONGEST_KEY, LONGEST_NAME

_TYPED_UNITS = {"kg": "g or kg", "m": "mm or m", "delta_degC": "K", "s": "s or min", "1/s": "rpm"}


def form(title: str, content: Content, verb: str, addresses: str, asks: bool = False) -> Html:
    """It is posted to each of `addresses`. If it `asks`, Enter is Cancel, and does no harm."""
    return tag(
        "form",
        tag("h2", title, id="dialog-title"),
        tag("div.fields", content),
        tag("p.notice", role="alert", data_tone="bad", hidden=True),
        tag(
            "div.actions",
            tag("button", "Cancel", type="button", data_cancel=True, autofocus=asks),
            tag("button.danger" if asks else "button.primary", verb),
        ),
        data_post=addresses,
        autocomplete="off",
    )


def role_fields(kind: DryerKind, rig: Rig | None) -> list[Html]:
    """The mass, and what no instrument measures, come first."""
    inputs = rig.inputs if rig else ()
    wired = {each.role for each in inputs}
    roles = [
        (role.name, role.field, role.measure.unit, role.doc)
        for role in kind.roles
        if not role.from_polls
    ]
    roles += [(w.role, w.field, w.unit, "") for w in inputs if w.role not in kind.role]
    roles.sort(key=lambda role: role[0] in wired and role[0] != "mass")
    return [
        field(
            f"{measured(kind, name).label} ({label_and_unit(name)[1] or unit or 'a number'})",
            tag("input", name=f"values.{role}", data_unit=unit),
            doc,
        )
        for role, name, unit, doc in roles
    ]


def label_fields(keys: Sequence[str], of_runs: Sequence[Mapping[str, str]] = ()) -> Html:
    """A field for each of `keys`, and a pair for a new one. An emptied field removes its label."""
    longest, fields = str(LONGEST_NAME), []
    for key in keys:
        values = {labels.get(key, "") for labels in of_runs}
        value, hint = ("", "they differ") if len(values) > 1 else (next(iter(values), ""), None)
        common = {"name": f"labels.{key}", "data_was": value, "maxlength": longest}
        fields.append(field(key, tag("input", value=value, placeholder=hint, **common), ""))
    new_key = tag("input", placeholder="pretreatment", maxlength=str(LONGEST_KEY), data_key=True)
    new_value = tag("input", name="labels.", placeholder="blanched", maxlength=longest)
    pair = tag("div.pair", field("New label", new_key, ""), field("Its value", new_value, ""))
    return joined(fields, pair)


def setting_fields(kind: DryerKind, given: Mapping[str, Any]) -> Html:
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
        fields[key] = field(_label(key), control, spec.doc)
    target = "target_moisture_db" if "target_moisture_db" in given else "target_moisture_wb"
    first = [fields.pop(key) for key in ("dry_mass", "area", target) if key in fields]
    return joined(first, folded("More settings", list(fields.values())))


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


def field(label: str, control: Html, doc: str) -> Html:
    return tag("label.field", tag("span", label), control, tag("span.quiet", doc) if doc else None)


def folded(title: str, fields: list[Html]) -> Html | None:
    return tag("details", tag("summary", title), fields) if fields else None
