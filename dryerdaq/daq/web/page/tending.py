"""For whoever tends the dryers: each rig's state, time left and alarms, large and plain."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from dryerdaq.analysis.dryers import dryer_kind
from dryerdaq.analysis.wording import label_and_unit, words
from dryerdaq.daq.present.report.markup import Html, badge, joined, sentence_case, tag
from dryerdaq.daq.present.report.tiles import coarse, time_left
from dryerdaq.daq.runs.run import ENDINGS
from dryerdaq.daq.store.records import RunRecord
from dryerdaq.daq.store.runs import Runs
from dryerdaq.daq.web.page.controls import link
from dryerdaq.daq.web.page.rigs import Status, gaps_and_staleness
from dryerdaq.daq.web.page.weighing import weighing_due

_NEWS_FOR_S = 3 * 86_400  # a run that ends on Friday is still news on Monday
_BY_ITSELF = ("schedule", "equilibrium", "stop_rule")


class State(NamedTuple):
    words: str
    tone: str
    """One of running, done, attend, alarm and idle. The words never depend on it to be read."""
    detail: str = ""


_STATES = {
    "warm_up": State("Warming up", "running"),
    "constant_rate": State("Drying steadily", "running"),
    "falling_rate": State("Drying more slowly", "running"),
    "equilibrium": State("Drying has stopped", "done", "The load loses almost no more water."),
    "steady": State("Running steadily", "running"),
    "unsteady": State("Not steady", "attend", "The readings are still changing."),
    "idle": State("Not drying", "idle"),
}
_NOT_KNOWN = State("Running", "running", "Too few readings yet to say how it dries.")
_NO_RUN = State("No run", "idle", "Nothing is being logged.")


def tending(status: Status, ended: Mapping[str, State]) -> dict[str, Html]:
    """The page's parts. `ended` is how the last run of each idle rig ended, where that is news."""
    of_rigs = [alarm["message"] for rig in status["rigs"] for alarm in rig["alarms"]]
    others = [text for text in status["alarms"] if not any(own in text for own in of_rigs)]
    told = ["Samples are not being stored."] * (not status["healthy"]) + status["problems"] + others
    cards = [_card(rig, ended.get(rig["name"], _NO_RUN)) for rig in status["rigs"]]
    columns = str(1 if len(cards) < 2 else 2 if len(cards) < 5 else 3 if len(cards) < 10 else 4)
    return {
        "problems": joined(tag("p.alarm", _plain(text)) for text in told),
        "now": joined(
            tag("h1.unseen", "Tending"),
            tag("div.tending", cards or "The config has no rig.", data_columns=columns),
        ),
    }


def how_it_ended(runs: Runs, run: RunRecord, now_s: float) -> State:
    ago_s = now_s - run.time_ns(run.ended_s or 0.0) / 1e9
    if run.ended_by not in _BY_ITSELF or ago_s > _NEWS_FOR_S:
        return _NO_RUN
    why = f"The run ended {coarse(ago_s)} ago, as {ENDINGS[run.ended_by or '']}."
    cut_short = run.ended_by == "schedule" and any(
        event.details.get("warning") == "still_drying" for event in runs.events(run.id)
    )
    return State("Ended, not dry", "attend", why) if cut_short else State("Finished", "done", why)


def _card(rig: Status, when_idle: State) -> Html:
    run, state, figures = rig["run"], when_idle, None
    if run:
        state = _state(rig, run)
        figures = None if state.tone == "alarm" else tag("dl.figures", _figures(rig, run))
    alarms = [
        tag("p.alarm", _plain(alarm["message"], rig), _lasting(alarm["for_s"]))
        for alarm in rig["alarms"]
    ]
    if alarms and state.tone != "alarm":
        state = State("Alarm", "alarm", f"{state.words}.")
    card = tag(
        "div",
        tag(
            "div.whose",
            tag("h2", link(rig["name"], "rig", rig["name"])),
            tag("span", run["name"]) if run and run["name"] else None,
            badge("simulated", "warning") if run and run["simulated"] else None,
            tag("span.detail", f"{coarse(run['elapsed_s'])} so far") if run else None,
        ),
        tag("p.state", state.words),
        tag("p.detail", state.detail) if state.detail else None,
        tag("div.alarms", alarms, role="status"),
        figures,
        data_tending=state.tone,
    )
    return tag("section", card)


def _state(rig: Status, run: Status) -> State:
    latest = run["latest"] or {}
    estimate = latest.get("estimate", {})
    if gaps_and_staleness(rig)[1]:
        return State("No readings", "alarm", "Check the instruments and their cables.")
    if estimate.get("time_to_target_high_s") == 0:
        return State("Dry", "done", "The load has reached its target moisture.")
    if run["weighing"] and weighing_due(run["weighing"], run["elapsed_s"])[0] != "later":
        return State("Weigh it now", "attend")
    return _STATES.get(estimate.get("period") or estimate.get("steady_state"), _NOT_KNOWN)


def _figures(rig: Status, run: Status) -> list[Html]:
    latest, now_s = run["latest"] or {}, run["elapsed_s"]
    estimate, figures = latest.get("estimate", {}), []
    weighed_s = (run["weighing"] or {}).get("last_s")
    age_s = now_s - (latest.get("elapsed_s", now_s) if weighed_s is None else weighed_s)
    if run["weighing"]:
        figures.append(_figure("Next weighing", weighing_due(run["weighing"], now_s, coarse)[1]))
    if left := _time_left(rig, run, _counted_down(estimate, age_s)):
        figures.append(left)
    if (moisture := estimate.get("moisture_wb")) is not None:
        age = f"{coarse(age_s)} ago" if weighed_s is not None else ""
        figures.append(_figure("Moisture", f"{100 * moisture:.1f} %", "of the wet mass", age))
    return figures


def _counted_down(estimate: Status, age_s: float) -> Status:
    """A forecast counts from its weighing. Only a new weighing can say that the target is met."""
    times = {
        field: max(left_s - age_s, 1.0)
        for field, left_s in estimate.items()
        if field.startswith("time_to_target") and left_s
    }
    return {**estimate, **times}


def _time_left(rig: Status, run: Status, estimate: Status) -> Html | None:
    scheduled_s = run["end_s"] and max(run["end_s"] - run["elapsed_s"], 0.0)
    tile = time_left(estimate, scheduled_s, "time_to_target_s" in dryer_kind(rig["dryer"]).result)
    if tile is None or estimate.get("time_to_target_high_s") == 0:
        return None
    if tile.value is None:
        has_target = any(key.startswith("target_moisture") for key in run["settings"])
        why = "no forecast yet" if has_target else "no target moisture is set"
        return _figure(tile.label, "not known", why)
    left_s: float = estimate.get("time_to_target_s", scheduled_s)
    return _figure(tile.label, tile.value if left_s >= 60 else "under 1 min", *tile.lines)


def _figure(label: str, value: str, *details: str) -> Html:
    lines = (tag("dd.detail", line) for line in details if line)
    return tag("div", tag("dt", label), tag("dd.number", value), lines)


def _lasting(for_s: float | None) -> Html | None:
    return None if for_s is None else joined(" ", tag("span.detail", f"For {coarse(for_s)}."))


def _plain(text: str, rig: Status | None = None) -> str:
    """A channel or a field of the rig is called by what it measures."""
    names: dict[str, str] = {"degC": "°C", "degF": "°F"}
    if rig:
        results = dryer_kind(rig["dryer"]).result
        names |= {f"{rig['name']}.{field}": each.label for field, each in results.items()}
        for wired in rig["inputs"]:
            names[f"{wired['instrument']}.{wired['channel']}"] = words(wired["role"])
            names[f"{rig['name']}.{wired['field']}"] = label_and_unit(wired["field"])[0]
    text = re.sub(r"[\w-]+(\.[\w-]+)?", lambda name: names.get(name[0], name[0]), text)
    text = text.removeprefix("Channel ")
    return sentence_case(text.replace("`", "").replace(" °", "\N{NO-BREAK SPACE}°"))
