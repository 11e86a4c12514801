"""The profile along a drum's rim: each quantity against the film's time of travel."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from dryerdaq.daq.present.figures import number
from dryerdaq.daq.present.readable import interval_key
from dryerdaq.daq.present.report.quantities import estimated, numbered
from dryerdaq.daq.present.report.view import RunView

Point = Mapping[str, Any]

_PROFILES = (
    ("Moisture", "Moisture, dry basis (kg/kg)", {"moisture_db": "Moisture"}),
    ("Temperature", "Temperature of the film (°C)", {"temperature_c": "Film"}),
    ("Drying rate", "Drying rate (kg/kg/s)", {"rate_db_s": "Drying rate"}),
    (
        "Heat transfer",
        "Coefficient (W/m²K)",
        {
            "h_com_w_m2k": "h_com",
            "h_w_w_m2k": "h_w",
            "h_c_w_m2k": "h_c",
            "h_r_w_m2k": "h_r",
            "u_w_m2k": "U",
        },
    ),
)


def rim_charts(view: RunView) -> Iterator[dict[str, Any]]:
    """None, for a dryer with no `travel_1_s` among its results."""
    if view.summary and view.summary.get("rim"):
        points, note = view.summary["rim"], "As in the summary, under Rim."
        critical_s = (view.summary.get("constant_rate") or {}).get("critical_travel_s")
    else:
        points, note = _latest_points(view), "At the last sample."
        critical_s = view.latest.get("critical_travel_s")
    points = [point for point in points if point.get("travel_s") is not None]
    for title, axis, names in _PROFILES:
        lines = [_line(points, key, name) for key, name in names.items()]
        if not (lines := [line for line in lines if any(y is not None for y in line["y"])]):
            continue
        has_band = any("low" in line for line in lines)
        chart: dict[str, Any] = {
            "id": f"rim_{next(iter(names))}",
            "title": f"{title} along the rim",
            "note": note + " A band is the 95 % interval." * has_band,
            "x": "Travel from the feed (s)",
            "y": axis,
            "lines": lines,
        }
        if critical_s is not None:
            chart["rule"] = {"x": critical_s, "name": f"Critical point, {number(critical_s, 2)} s"}
        yield chart


def _latest_points(view: RunView) -> list[Point]:
    """The numbered fields of the last sample, laid out as a summary's `rim` is."""
    latest, results = view.latest, estimated(view.kind)
    points: dict[int, dict[str, Any]] = defaultdict(dict)
    if "feed_moisture_db" in latest:
        points[0] = {"travel_s": 0.0, "moisture_db": latest["feed_moisture_db"]}
    for field, value in latest.items():
        if place := numbered(field):
            key, point = place[0].removeprefix("film_"), points[place[1]]
            point[key] = value
            if field in results and (bounds := results[field].bounds):
                point[f"{key}_ci"] = [latest.get(end) for end in bounds]
    return [points[index] for index in sorted(points)]


def _line(points: Sequence[Point], key: str, name: str) -> dict[str, Any]:
    line = {
        "name": name,
        "style": "dots",
        "x": [point["travel_s"] for point in points],
        "y": [point.get(key) for point in points],
    }
    ends = [point.get(interval_key(key, point) or "") or (None, None) for point in points]
    if any(low is not None for low, _ in ends):
        line |= {"low": [low for low, _ in ends], "high": [high for _, high in ends]}
    return line
