"""The few results of a run that are shown large."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from dryerdaq.analysis.kind import DryerKind
from dryerdaq.analysis.results import H_UNIT, ConstantRate
from dryerdaq.analysis.wording import rounded, words
from dryerdaq.daq.present.report.markup import Html, tag
from dryerdaq.daq.present.report.quantities import (
    Plotted,
    estimated,
    method_name,
    numbered,
    period_name,
)
from dryerdaq.daq.present.report.view import RunView, flags_of
from dryerdaq.daq.times import duration_text

_TILES = 5

Values = Mapping[str, Any]


class Tile(NamedTuple):
    label: str
    value: str | None
    unit: str = ""
    lines: Sequence[str] = ()
    state: str | None = None
    """The period or state that the tile names, for its colour."""


def live_tiles(
    kind: DryerKind, estimate: Values, scheduled_s: float | None, age_s: float | None = None
) -> Html:
    """Period, rate, moisture, h and time left. A kind that lacks one shows its own results.

    `age_s` is the time since the weighing that gave the rate and the moisture.
    """
    results = estimated(kind)
    rate = "drying_rate_g_min"
    if rate not in estimate and "drying_rate_db_min" in estimate:
        rate = "drying_rate_db_min"
    tiles = [
        _state(kind, estimate),
        _aged(_result(results[rate], estimate) if rate in results else None, age_s),
        _aged(_moisture(results, estimate), age_s),
        _h(kind, estimate) if "h_w_m2k" in results else None,
        time_left(estimate, scheduled_s, can_forecast="time_to_target_s" in results),
    ]
    shown = (rate, "moisture_db", "h_w_m2k", "time_to_target_s")
    spare = [q for f, q in results.items() if q.bounds and f not in shown and not numbered(f)]
    filled = [*filter(None, tiles), *(_result(each, estimate) for each in spare)]
    return _row(filled[:_TILES])


def final_tiles(view: RunView) -> Html:
    """Of a run with a summary."""
    plateau = view.results.constant_rate if view.results else None
    count = view.series.samples
    tiles = [
        Tile("Length", coarse(view.duration_s), lines=[f"{count:,} sample" + "s" * (count != 1)]),
        _constant_rate(plateau),
    ]
    if critical := plateau and plateau.critical_moisture_db:
        tiles.append(
            _figure("Critical moisture", critical.value, critical.ends, "kg/kg", "dry basis")
        )
    if "moisture_db" in view.latest and (last := _moisture(estimated(view.kind), view.latest)):
        tiles.append(last._replace(label=f"Last {last.label.lower()}"))
    if method := next((method for method in view.methods() if method.is_headline), None):
        h, how = method.h.value_w_m2k, _how(method.name, method.h.flags)
        tiles.append(_figure("h", h.value, h.ends, H_UNIT, how))
    else:
        tiles.append(Tile("h", None, lines=["not measured"]))
    return _row(tiles)


def _aged(tile: Tile | None, age_s: float | None) -> Tile | None:
    if tile is None or tile.value is None or age_s is None:
        return tile
    return tile._replace(lines=[*tile.lines, f"as weighed {coarse(age_s)} ago"])


def _row(tiles: Sequence[Tile]) -> Html:
    return tag("dl.tiles", map(_markup, tiles))


def _markup(tile: Tile) -> Html:
    if tile.value is None:
        value = tag("dd.value.unknown", tag("span", "–", aria_hidden="true"))
    else:
        value = tag(
            "dd.value" + ".long" * (len(tile.value) > 7),
            tag("span.number", tile.value),
            " ",
            tag("span.unit", tile.unit),
        )
    lines = tile.lines or ["not known yet"] * (tile.value is None)
    details = (
        tag("dd.detail", line.replace(" %", "\N{NO-BREAK SPACE}%")) for line in lines if line
    )
    return tag("div.tile", tag("dt", tile.label), value, details, data_state=tile.state)


def _figure(label: str, value: float, ends: Sequence[float | None], unit: str, *more: str) -> Tile:
    shown, *interval = rounded(value, ends)
    return Tile(
        label, shown, unit, [" to ".join(interval) + " (95 %)", *more] if interval else more
    )


def _result(quantity: Plotted, estimate: Values, *more: str) -> Tile:
    if quantity.field not in estimate:
        return Tile(quantity.label, None)
    ends = [estimate.get(end) for end in quantity.bounds or ()]
    return _figure(quantity.label, estimate[quantity.field], ends, quantity.unit, *more)


def _state(kind: DryerKind, estimate: Values) -> Tile | None:
    """The period, or whichever word the kind declares first."""
    result = next((result for result in kind.results if result.text), None)
    if result is None:
        return None
    if (word := estimate.get(result.name)) is None:
        return Tile(result.label, None, state="unknown")
    sure = estimate.get(f"{result.name}_probability")
    # No estimate from noisy weighings is certain, whatever its rounding.
    lines = [] if sure is None else [f"probability {min(round(100 * sure), 99)} %"]
    return Tile(result.label, period_name(word), lines=lines, state=word)


def _moisture(results: Mapping[str, Plotted], estimate: Values) -> Tile | None:
    if "moisture_db" not in results:
        return None
    wet = estimate.get("moisture_wb")
    basis = "dry basis" + (f"; {wet * 100:.1f} % wet basis" if wet is not None else "")
    tile = _result(results["moisture_db"], estimate, basis)
    if tile.value is None and "net_mass_g" in estimate:
        tile = tile._replace(lines=["needs the dry mass"])
    return tile._replace(label=tile.label.partition(",")[0])


def _h(kind: DryerKind, estimate: Values) -> Tile:
    method = method_name(kind, estimate["h_method"]) if "h_method" in estimate else ""
    return _result(estimated(kind)["h_w_m2k"], estimate, _how(method, flags_of(estimate)))


def _how(method: str, flags: Sequence[str]) -> str:
    return method + (f"; ⚠ {', '.join(map(words, flags))}" if flags else "")


def time_left(estimate: Values, scheduled_s: float | None, can_forecast: bool) -> Tile | None:
    if estimate.get("time_to_target_high_s") == 0:
        return Tile("Time left", "Done", lines=["the target is reached"])
    if (left_s := estimate.get("time_to_target_s")) is not None:
        low, high = (estimate.get(f"time_to_target_{end}_s") for end in ("low", "high"))
        interval = ""
        if low is not None:
            until = "or more" if high is None else f"to {coarse(high)}"
            interval = f"{coarse(low)} {until} (95 %)"
        return Tile("Time left", coarse(left_s), lines=[interval, "to the target, a forecast"])
    if scheduled_s is not None:
        return Tile("Time left", coarse(scheduled_s), lines=["until the schedule ends"])
    return Tile("Time left", None, lines=["no forecast"]) if can_forecast else None


def _constant_rate(plateau: ConstantRate | None) -> Tile:
    label = "Constant rate"
    if plateau and plateau.rate_g_min:
        return _figure(label, plateau.rate_g_min.value, plateau.rate_g_min.ends, "g/min")
    if plateau and plateau.rate_db_min is not None:
        return _figure(label, plateau.rate_db_min, (), "kg/kg/min")
    return Tile(label, None, lines=["its rate is not known" if plateau else "no such period"])


def coarse(seconds: float) -> str:
    """To the minute, or past a day to the hour."""
    if seconds < 60:
        return duration_text(seconds)
    step = 60 if seconds < 86_400 else 3600
    parts = duration_text(round(seconds / step) * step).split()
    return " ".join(parts[:2] if parts[1] == "min" else parts[:4])
