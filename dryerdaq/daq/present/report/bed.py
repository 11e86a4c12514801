"""A bed's figures that are not against time: its paper's Figs. 2, 4 and 5."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from dryerdaq.analysis.dryers.bed.results import BedResults
from dryerdaq.analysis.interval import Array
from dryerdaq.analysis.physics.humid_air import Air, heated, humidity_ratio, wet_bulb
from dryerdaq.analysis.wording import figure
from dryerdaq.daq.present.report.series import TIME, VALUE
from dryerdaq.daq.present.report.view import RunView

Chart = dict[str, Any]

_AGAINST_MOISTURE = (
    ("α_v", "α_v (W/m³K)", ["alpha_v_w_m3k"]),
    ("α", "α (W/m²K)", ["alpha_w_m2k"]),
    ("Contact surface", "Surface (m²/m³)", ["contact_surface_m2_m3", "leaf_surface_m2_m3"]),
)
_MOST_DOTS = 60


def bed_charts(view: RunView, by_moisture: Callable[[str], Chart]) -> Iterator[Chart]:
    """`by_moisture` gives a field's line against the moisture. None, for another dryer."""
    yield from _humidity_chart(view)
    if isinstance(view.results, BedResults):
        yield from _nusselt(view.results)
    for title, axis, fields in _AGAINST_MOISTURE if view.series.has("moisture_db") else ():
        if lines := [by_moisture(field) for field in fields if view.series.has(field)]:
            yield {
                "id": f"{fields[0]}_by_moisture",
                "title": f"{title} against moisture",
                "note": "The run moves from right to left. A band is the 95 % interval.",
                "x": "Moisture, dry basis (kg/kg)",
                "y": axis,
                "lines": lines,
                "from_zero": True,
            }


def _states(view: RunView, temperature: str, ratio: str) -> Array:
    """Rows of °C and g/kg, spread over the run. Each line is thinned apart, so they are joined."""
    dry, wet = (view.series.line(field) for field in (temperature, ratio))
    dry, wet = (line[np.isfinite(line[:, TIME])] for line in (dry, wet))
    wet = wet[:: len(wet) // _MOST_DOTS + 1]
    return np.column_stack([np.interp(wet[:, TIME], dry[:, TIME], dry[:, VALUE]), wet[:, VALUE]])


def _humidity_chart(view: RunView) -> Iterator[Chart]:
    sides = {
        "Inlet": ("air_temperature_c", "inlet_humidity_ratio_g_kg"),
        "Outlet": ("outlet_temperature_c", "outlet_humidity_ratio_g_kg"),
    }
    if not all(map(view.series.has, ["air_pressure_pa", *sides["Inlet"], *sides["Outlet"]])):
        return
    pressure = float(view.series.line("air_pressure_pa")[-1, VALUE])
    states = {name: _states(view, *fields) for name, fields in sides.items()}
    inlet = states["Inlet"]
    temperature, ratio = inlet[inlet[:, 0].argsort()[len(inlet) // 2]].tolist()
    if not (usual := heated(Air(temperature, ratio / 1e3), temperature, pressure)):
        return
    bulb = wet_bulb(usual, pressure)
    curve = np.linspace(bulb - 8, bulb + 3, 23).tolist()
    saturated = [1e3 * humidity_ratio(each, 1.0, pressure) for each in (*curve, bulb)]
    lines = [
        {"name": name, "style": "points", "x": each[:, 0].tolist(), "y": each[:, 1].tolist()}
        for name, each in states.items()
    ]
    line = {"x": [temperature, bulb], "y": [ratio, saturated.pop()]}
    yield {
        "id": "humidity_chart",
        "title": "The air on the humidity chart",
        "note": "Over a wet bed the outlet lies on the adiabatic line of the usual inlet air. "
        "As the bed dries, it moves towards the inlet.",
        "x": "Temperature (°C)",
        "y": "Water in the air (g/kg)",
        "lines": [
            *lines,
            {"name": "Adiabatic line", "style": "dotted", **line},
            {"name": "Saturation", "style": "line", "x": curve, "y": saturated},
        ],
    }


def _nusselt(results: BedResults) -> Iterator[Chart]:
    fit = results.nusselt_fit
    if not (fit and fit.nusselt_a and fit.fitted_reynolds):
        return
    a, b, ends = fit.nusselt_a.value, fit.nusselt_b.value, list(fit.fitted_reynolds)
    steps = {
        s.reynolds: s.nusselt_per_prandtl.value for s in results.steps if s.nusselt_per_prandtl
    }
    name, fitted = f"{figure(a)}·Re^{figure(b)}", [a * end**b for end in ends]
    yield {
        "id": "nusselt",
        "title": "Nu against Re",
        "note": "A point for each step of the air. The line is through the adiabatic ones.",
        "x": "Re, log scale",
        "y": "Nu/Pr^(1/3), log scale",
        "log_x": True,
        "log_y": True,
        "lines": [
            {"name": "Steps", "style": "points", "x": list(steps), "y": list(steps.values())},
            {"name": name, "style": "line", "x": ends, "y": fitted},
        ],
    }
