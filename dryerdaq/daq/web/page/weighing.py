"""Weighing by hand: when the next is due, the field that takes it, and what was entered."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from dryerdaq.daq.present.report.markup import Html, badge, card, notice, tag
from dryerdaq.daq.runs.entries import Entry
from dryerdaq.daq.store.records import RunRecord
from dryerdaq.daq.times import duration_text
from dryerdaq.daq.web.page.controls import form_button, path

_ON_TIME_S = 60.0  # lifting the tray out and reading the balance takes about this long
_SAME_TIME_S = 0.001
_MOST_ENTRIES = 200
_DOUBTED = (
    "The last weighing is far from the curve, and is not used unless later ones bear it out. "
    "If it was mistyped, strike it out."
)


def next_weighing(rig: str, run: Mapping[str, Any]) -> Html:
    """`run` is an open run's status."""
    state, headline, detail = weighing_due(run["weighing"], run["elapsed_s"])
    due = tag("div.due", tag("h2", "Next weighing"), tag("p.wait", headline), data_due=state)
    return tag(
        "section.card.weighing",
        tag("div", due, tag("p.quiet", detail), notice(_DOUBTED) if _is_doubted(run) else None),
        _form(rig, run),
        tag("div.actions.last", _last(run), _late(run["run"], "Enter an earlier one")),
    )


def entry_list(run: RunRecord, entries: Sequence[Entry]) -> Html:
    """The latest first. A finished run gets the button that an open one has among its own."""
    shown = sorted(entries, key=lambda entry: -entry.at_s)[:_MOST_ENTRIES]
    items = [
        tag(
            "li",
            tag("span.when", duration_text(entry.at_s)),
            tag("s" if entry.struck else "span", entry.text),
            badge("struck out") if entry.struck else _strike(run.id, entry.number),
        )
        for entry in shown
    ]
    more = f"{len(entries) - len(shown):,} earlier ones are listed by `dryerdaq entries`."
    return card(
        "Entered by hand",
        tag("ol.entries", items) if items else None,
        tag("p.quiet", more) if len(entries) > len(shown) else None,
        _late(run.id, "Enter another") if items and run.ended_by else None,
        wide=True,
    )


def weighing_due(
    weighing: Mapping[str, Any], now_s: float, length: Callable[[float], str] = duration_text
) -> tuple[str, str, str]:
    """A state for the colour, a few large words, and a sentence."""
    last_s, due_s = weighing["last_s"], weighing["due_s"]
    if last_s is None:
        state, words = ("later", "when you choose") if due_s is None else ("now", "now")
        return state, words, "The load has not been weighed yet."
    last = f"The last was {duration_text(now_s - last_s)} ago."
    if due_s is None and weighing["scheduled"]:
        return "later", "none is due", f"{last} The schedule has ended."
    if due_s is None:
        return "later", "when you choose", f"{last} The second one sets the pace."
    last += "" if weighing["scheduled"] else " The next is timed by your own pace."
    if now_s < due_s:
        return "later", f"in {length(due_s - now_s)}", last
    if now_s < due_s + _ON_TIME_S:
        return "now", "now", last
    return "late", f"{length(now_s - due_s)} late", last


def _is_doubted(run: Mapping[str, Any]) -> bool:
    """Whether the analysis still rests on a weighing before the last."""
    latest, last_s = run["latest"], run["weighing"]["last_s"]
    if last_s is None or not latest or not (estimate := latest["estimate"]):
        return False
    if "weighing_age_s" in estimate:
        return bool(latest["elapsed_s"] - estimate["weighing_age_s"] < last_s - _SAME_TIME_S)
    return latest["elapsed_s"] == last_s and "net_mass_g" not in estimate


def _form(rig: str, run: Mapping[str, Any]) -> Html:
    """`data-keep` spares it the page's updates, which would wipe its message."""
    tare = run["settings"].get("tare")
    field = tag(
        "input",
        name="values.mass",
        id="weighed",
        inputmode="decimal",
        enterkeyhint="send",
        required=True,
        data_unit="g",
    )
    return tag(
        "form",
        tag("label", "Mass now (g)", **{"for": "weighed"}),
        tag("div.entry", field, tag("button.primary", "Record")),
        tag("p.quiet", f"As the balance shows it. A tare of {tare} is taken off.")
        if tare
        else None,
        tag("p.notice", role="alert", data_tone="bad", hidden=True),
        data_post=path("api", "rigs", rig, "record"),
        data_keep=f"{run['run']} {tare}",
        autocomplete="off",
    )


def _last(run: Mapping[str, Any]) -> list[Html]:
    if (entry := run["last_entry"]) is None:
        return []
    said = ["Last entered: ", tag("strong", entry["text"]), f" at {duration_text(entry['at_s'])}"]
    return [tag("span", said), _strike(run["run"], entry["entry"])]


def _strike(run_id: str, number: int) -> Html:
    return form_button("Strike out", "runs", run_id, "strike", str(number))


def _late(run_id: str, text: str) -> Html:
    return form_button(text, "runs", run_id, "record")
