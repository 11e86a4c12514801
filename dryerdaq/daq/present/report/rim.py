"""The profile along a drum's rim: each quantity against the film's time of travel."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from dryerdaq.analysis.dryers.drum.results import DrumResults
from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.wording import figure
from dryerdaq.daq.present.report.markup import sentence_case
from dryerdaq.daq.present.report.quantities import numbered
from dryerdaq.daq.present.report.view import RunView, live_interval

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
    points: list[Point]
    if isinstance(results := view.results, DrumResults) and results.rim:
        points, note = [vars(point) for point in results.rim], "As in the summary, under Rim."
        critical = results.constant_rate and results.constant_rate.critical_travel_s
        critical_s = critical.value if critical else None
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
            chart["rule"] = {"x": critical_s, "name": f"Critical point, {figure(critical_s, 2)} s"}
        yield chart


def layer_chart(view: RunView) -> dict[str, Any] | None:
    """The paper's Fig. 5."""
    if not (isinstance(results := view.results, DrumResults) and results.layers):
        return None
    lines = [
        {
            "name": sentence_case(layer.place),
            "style": "dots" if layer.place.startswith("point") else "dotted",
            "x": [1e3 * distance for distance in layer.distances_m],
            "y": list(layer.temperatures_c),
        }
        for layer in results.layers
    ]
    return {
        "id": "layer_profiles",
        "title": "The layer over the film",
        "note": "As measured. The summary has each profile's parabola and gradient.",
        "x": "Distance from the film (mm)",
        "y": "Temperature (°C)",
        "lines": lines,
        "graded": len(lines) > 2,
    }


def _latest_points(view: RunView) -> list[Point]:
    """The numbered fields of the last sample, laid out as a summary's `rim` is."""
    latest = view.latest
    points: dict[int, dict[str, Any]] = defaultdict(dict)
    if "feed_moisture_db" in latest:
        points[0] = {"travel_s": 0.0, "moisture_db": latest["feed_moisture_db"]}
    for field, value in latest.items():
        if place := numbered(field):
            key = place[0].removeprefix("film_")
            is_bounded = field in view.kind.result and view.kind.result[field].bounds
            points[place[1]][key] = live_interval(view.kind, latest, field) if is_bounded else value
    return [points[index] for index in sorted(points)]


def _line(points: Sequence[Point], key: str, name: str) -> dict[str, Any]:
    values = [point.get(key) for point in points]
    line = {
        "name": name,
        "style": "dots",
        "x": [point["travel_s"] for point in points],
        "y": [each.value if isinstance(each, Interval) else each for each in values],
    }
    ends = [each.ends if isinstance(each, Interval) else (None, None) for each in values]
    if any(low is not None for low, _ in ends):
        line |= {"low": [low for low, _ in ends], "high": [high for _, high in ends]}
    return line
