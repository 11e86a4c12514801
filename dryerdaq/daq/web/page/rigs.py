"""The rigs and their instruments as they are now. All is from the status, none from the store."""

from collections.abc import Mapping, Sequence
from typing import Any

from dryerdaq.analysis.dryers import dryer_kind
from dryerdaq.analysis.wording import label_and_unit, words
from dryerdaq.daq.present.report.markup import (
    Content,
    Html,
    badge,
    joined,
    moment,
    notice,
    pairs,
    sentence_case,
    tag,
)
from dryerdaq.daq.present.report.tiles import live_tiles
from dryerdaq.daq.times import duration_text
from dryerdaq.daq.web.page.controls import form_button, heading, label_badges, link
from dryerdaq.daq.web.page.weighing import next_weighing

Status = Mapping[str, Any]

_UNITS = {"degC": "°C", "degF": "°F"}


def problems(status: Status) -> Html:
    stopped = None if status["healthy"] else notice("Samples are not being stored.", "bad")
    told = [*status["problems"], *status["alarms"]]
    return joined(stopped, (notice(text[:1].upper() + text[1:]) for text in told))


def overview(status: Status) -> Html:
    rigs = [
        tag("section.rig", _now(rig, tag("h2.title", link(rig["name"], "rig", rig["name"]))))
        for rig in status["rigs"]
    ]
    none = notice("The config has no rig. Add one and restart the daemon.", "note")
    return joined(tag("h1.unseen", "Rigs"), rigs or none)


def one_rig(status: Status, rig: Status) -> Html:
    name = rig["name"]

    def button(text: str, action: str, primary: bool = False) -> Html:
        return form_button(text, "rigs", name, action, primary=primary)

    can_tare = any("tare" in each["commands"] for each in wired_to(rig, status))
    tare = button("Tare", "tare") if can_tare else None
    buttons = [tare, button("Start a run", "start", primary=True)]
    if rig["run"]:
        adding = [button("Add a note", "note"), button("Record a value", "record")]
        extend = button("Extend", "extend") if rig["run"]["end_s"] else None
        buttons = [*adding, tare, extend, button("Stop", "stop")]
    return tag("section.rig", _now(rig, tag("h1", name), buttons))


def wired_to(rig: Status, status: Status) -> list[Status]:
    names = {wired["instrument"] for wired in rig["inputs"]}
    return [each for each in status["instruments"] if each["name"] in names]


def instruments(shown: Sequence[Status]) -> Html:
    cards = joined(map(_instrument, shown))
    return cards and joined(tag("h2", "Instruments"), tag("div.instruments", cards))


def gaps_and_staleness(rig: Status) -> tuple[Mapping[str, str], bool]:
    """What the last sample of an open run lacks, and whether its results are out of date."""
    run, kind = rig["run"], dryer_kind(rig["dryer"])
    latest = run["latest"] or {}
    gaps = latest.get("gaps", {})
    if run["weighing"] and gaps and run["weighing"]["last_s"] == latest["elapsed_s"]:
        gaps = {}  # a weighing between two polls says nothing of the probes
    needed = {kind.role[role].field for role in kind.needs_one_of}
    return gaps, bool(latest.get("stale") or needed & gaps.keys())


def _now(rig: Status, title: Html, buttons: Content = None) -> Html:
    run, dryer = rig["run"], f"{rig['dryer'].capitalize()} dryer"
    if run is None:
        return heading(tag("div.named", title, badge("idle")), f"{dryer} · no run is open", buttons)
    latest, kind = run["latest"] or {}, dryer_kind(rig["dryer"])
    gaps, is_stale = gaps_and_staleness(rig)
    badges = [
        badge("stale", "bad") if is_stale else badge("running", "good"),
        badge("simulated", "warning") if run["simulated"] else None,
    ]
    about = [
        tag("strong", run["name"] or run["run"]),
        f" · {dryer} · started ",
        moment(run["start"]),
        f" · {duration_text(run['elapsed_s'])} so far",
    ]
    scheduled_s = run["end_s"] and max(run["end_s"] - run["elapsed_s"], 0.0)
    age_s = None
    if latest and (run["weighing"] or "weighing_age_s" in latest["estimate"]):
        age_s = run["elapsed_s"] - latest["elapsed_s"] + latest["estimate"].get("weighing_age_s", 0)
    tiles = live_tiles(kind, latest.get("estimate", {}), scheduled_s, age_s)
    return joined(
        heading(tag("div.named", title, badges, label_badges(run["labels"])), about, buttons),
        next_weighing(rig["name"], run) if run["weighing"] else None,
        tag("div.stale" if is_stale else "div", tiles),
        _freshness(run, gaps, is_stale),
    )


def _freshness(run: Status, gaps: Mapping[str, str], is_stale: bool) -> Html:
    if (latest := run["latest"]) is None:
        by_hand = "No instrument is wired to this rig. Record each value by hand."
        return tag("p.quiet", by_hand if run["next_sample_s"] is None else "No sample yet.")
    age = duration_text(run["elapsed_s"] - latest["elapsed_s"])
    if latest["stale"]:
        return notice(f"These values are stale: the last sample is {age} old.", "bad")
    if gaps:
        lacking = "; ".join(
            f"{label_and_unit(field)[0]} ({reason})" for field, reason in gaps.items()
        )
        doubt = " These values may be out of date." * is_stale
        return notice(
            f"The last sample, {age} ago, lacks {lacking}.{doubt}", "bad" if is_stale else "warning"
        )
    text = f"As of sample {run['samples']:,}, {age} ago."
    if run["next_sample_s"] is not None:
        text += f" The next is in {duration_text(run['next_sample_s'] - run['elapsed_s'])}."
    return tag("p.quiet", text)


def _instrument(instrument: Status) -> Html:
    channels, age_s = instrument["channels"], instrument["age_s"]
    if instrument["stale"]:
        state = badge("stale", "bad")
    elif all(channel["quality"] == "no_answer" for channel in channels):
        state = badge("no answer", "bad")
    elif any(channel["value"] is None for channel in channels):
        state = badge("fault", "bad")
    else:
        state = badge("answering", "good")
    polled = "not polled yet" if age_s is None else f"polled {duration_text(age_s)} ago"
    simulated = badge("simulated", "warning") if instrument["simulated"] else None
    return tag(
        "section.card",
        tag("div.named", tag("h3", instrument["name"]), state),
        tag("p.quiet", f"{instrument['driver']} · {polled} ", simulated),
        pairs((channel["name"], _reading(channel)) for channel in channels),
    )


def _reading(channel: Status) -> Content:
    if channel["value"] is None:
        return tag("span.lacking", sentence_case(channel["reason"] or words(channel["quality"])))
    remark = None if channel["quality"] == "good" else badge(words(channel["quality"]))
    return [remark, f" {channel['value']:.7g} {_UNITS.get(channel['unit'], channel['unit'])}"]
