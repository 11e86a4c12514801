"""The figures of a study. One run is drawn as a study of one."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from dryerdaq.analysis.results import H_UNIT
from dryerdaq.analysis.study.arrhenius import GAS_CONSTANT_KJ, ZERO_C
from dryerdaq.analysis.study.conditions import AIR_NAMES, label_text, shared
from dryerdaq.analysis.study.results import Condition, Curve, NusseltFit, Study
from dryerdaq.analysis.wording import figure, time_unit, words
from dryerdaq.daq.present.figures.plot import MOST_MARKS, Line, Plot, parity

_MOST_LINES = 9
"""In one figure. More conditions are drawn in several."""
_MOST_PANELS = 8
_BARS = "Means of the replicates; the bars are ± one standard deviation."


def plots(study: Study) -> list[Plot]:
    """Those for which the study has the data."""
    found: list[Plot] = []
    panels = _panels(study.conditions)
    for number, conditions in enumerate(panels[:_MOST_PANELS], 1):
        own = (make(study, conditions) for make in (_ratio, _rate, _temperature, _ratio_parity))
        end = f"-{number}" * (len(panels) > 1)
        found += [replace(plot, name=plot.name + end) for plot in own if plot]
    found += [*_arrhenius(study), *_pi_lines(study), *_h_parity(study)]
    return [replace(plot, simulated=study.simulated) for plot in found]


def _panels(conditions: Sequence[Condition]) -> list[Sequence[Condition]]:
    if len(conditions) <= _MOST_LINES:
        return [conditions]
    series = defaultdict(list)
    for condition in conditions:
        series[tuple(shared(condition.labels, AIR_NAMES).items())].append(condition)
    panels: list[list[Condition]] = [[]]
    for own in series.values():
        size = math.ceil(len(own) / math.ceil(len(own) / _MOST_LINES))
        for part in (own[start : start + size] for start in range(0, len(own), size)):
            panels += [[]] if len(panels[-1]) + len(part) > _MOST_LINES else []
            panels[-1] += part
    return list(panels)


def _curves(conditions: Sequence[Condition], key: str) -> list[Line]:
    curves: list[Curve | None] = [getattr(each.curves, key) for each in conditions]
    return [
        Line(curve.x, curve.mean, label_text(each.labels), look, bars=curve.sd, band=curve.doubt)
        for look, (each, curve) in enumerate(zip(conditions, curves, strict=True))
        if curve
    ]


def _in_time(name: str, caption: str, label: str, lines: Sequence[Line], zero: str) -> Plot:
    unit, seconds = time_unit(60 * max(line.x[-1] for line in lines))
    lines = [replace(line, x=[each * 60 / seconds for each in line.x]) for line in lines]
    return Plot(name, caption + _bars(lines), f"Time ({unit})", label, lines, zero)


def _bars(lines: Sequence[Line]) -> str:
    bands = " A band is the 95 % interval of a single run." * any(line.band for line in lines)
    some = any(line.marked and len(line.x) > MOST_MARKS for line in lines)
    return (
        f" {_BARS}" * any(line.bars for line in lines)
        + bands
        + " Not every point is marked." * some
    )


def _ratio(study: Study, conditions: Sequence[Condition]) -> Plot | None:
    if not (points := _curves(conditions, "moisture_ratio")):
        return None
    model = study.models[0]
    fits = [
        replace(line, name="", marked=False, joined=True, bars=())
        for line in _curves(conditions, "fitted_ratio")
    ]
    lines = f"Lines: {words(model.model)} model"
    points = [replace(line, name=line.name or "Measured") for line in points]
    caption = f"Moisture ratio against time. {lines}, {model.formula}."
    caption += " A curve with no line does not determine that model." * (len(fits) < len(points))
    plot = _in_time("moisture-ratio", caption, "Moisture ratio, MR", [*points, *fits], "xy")
    return replace(plot, legend_title=lines * bool(fits))


def _rate(study: Study, conditions: Sequence[Condition]) -> Plot | None:
    per_solid, in_grams = (_curves(conditions, key) for key in ("rate_db_min", "rate_g_min"))
    if len(per_solid) < len(in_grams):
        lines, x, y = in_grams, "Moisture ratio, MR", "Drying rate (g/min)"
    elif lines := per_solid:
        x, y = "Moisture content (kg/kg dry solid)", "Drying rate (kg/kg dry solid/min)"
    else:
        return None
    # One run's rates are a smoothed curve, and markers would pass for measurements.
    lines = [replace(line, joined=True, marked=len(study.runs) > 1) for line in lines]
    caption = "Drying rate against moisture. Drying moves from right to left." + _bars(lines)
    critical = conditions[0].measures.critical_moisture_db
    if len(conditions) == 1 and critical and lines[0].x == per_solid[0].x:
        at, name = critical.mean.value, f"Critical moisture, {figure(critical.mean.value)}"
        lines.append(Line([at, at], [0, max(lines[0].y)], name, None, False, True, dashed=True))
    return Plot("drying-rate", caption, x, y, lines, "xy")


def _temperature(study: Study, conditions: Sequence[Condition]) -> Plot | None:
    lines = [replace(line, joined=True) for line in _curves(conditions, "product_temperature_c")]
    if not lines:
        return None
    caption = "The product's temperature against time."
    return _in_time("product-temperature", caption, "Product temperature (°C)", lines, "x")


def _ratio_parity(study: Study, conditions: Sequence[Condition]) -> Plot | None:
    lines = []
    for look, condition in enumerate(conditions):
        runs = [run for run in study.runs if run.run in condition.run_names]
        if measured := [value for run in runs for value in run.moisture_ratio]:
            fitted = [value for run in runs for value in run.fitted_ratio]
            lines.append(Line(measured, fitted, label_text(condition.labels), look))
    if not lines:
        return None
    model = words(study.models[0].model)
    caption = f"Moisture ratio by the {model} model, fitted to each run, against the measured one."
    return parity("parity", caption, "moisture ratio", lines, band=False)


def _arrhenius(study: Study) -> Iterator[Plot]:
    lines = []
    for look, fit in enumerate(study.arrhenius[:_MOST_LINES]):
        x, energy = 1000 / (np.array(fit.temperatures_c) + ZERO_C), fit.activation_energy_kj_mol
        ends = np.array([x.min(), x.max()])
        line = math.log(fit.d0_m2_s.value) - energy.value / GAS_CONSTANT_KJ * ends / 1000
        doubt = f" ± {energy.high - energy.value:.1f}" * (None not in energy.ends)
        name = f"{label_text(fit.labels)}: Eₐ = {energy.value:.1f}{doubt} kJ/mol".lstrip(": ")
        lines += [
            Line(x.tolist(), np.log(fit.diffusivities_m2_s).tolist(), name, look),
            Line(ends.tolist(), line.tolist(), "", look, marked=False, joined=True),
        ]
    if lines:
        which = "effective" if study.basis.diffusivity_from == "series" else "apparent"
        caption = (
            f"Arrhenius plot of the {which} diffusivity D. Each point is a run, and T is the air's "
            "temperature. The activation energy is given with its 95 % interval."
        )
        yield Plot("arrhenius", caption, "1000/T (1/K)", "ln D, with D in m²/s", lines)


def _pi_lines(study: Study) -> Iterator[Plot]:
    fits = [fit for fit in study.nusselt_fits if fit.groups][:_MOST_LINES]
    for number, group in ((1, "π₁ = k/(ρ·v·D·cₚ)"), (2, "π₂ = µ/(ρ·v·D)")) if fits else ():
        (x_scale, x_factor), (y_scale, y_factor) = (
            _scale([value for fit in fits for value in fit.groups[f"pi_{n}"]]) for n in (number, 3)
        )
        lines = [
            replace(line, x=[x * x_scale for x in line.x], y=[y * y_scale for y in line.y])
            for look, fit in enumerate(fits)
            for line in _pi_line(fit, number, look)
        ]
        caption = f"The group π3 against π{number}, with its straight line. Each point is a run."
        labels = f"{group}{x_factor}", f"π₃ = h/(ρ·v·cₚ){y_factor}"
        yield Plot(f"pi-{number}", caption, *labels, lines)


def _pi_line(fit: NusseltFit, number: int, look: int) -> list[Line]:
    x = fit.groups[f"pi_{number}"]
    slope, start = (fit.constants[f"{name}_{number}"].value for name in ("slope", "intercept"))
    sign = "+" if start >= 0 else "−"
    formula = f"π₃ = {figure(slope, 4)}·π{'₁₂'[number - 1]} {sign} {figure(abs(start))}"
    ends = [min(x), max(x)]
    return [
        Line(x, fit.groups["pi_3"], f"{label_text(fit.labels)}: {formula}".lstrip(": "), look),
        Line(ends, [start + slope * end for end in ends], "", look, marked=False, joined=True),
    ]


def _scale(values: Sequence[float]) -> tuple[float, str]:
    """A factor that makes small numbers readable, and its words on the axis."""
    power = max(-math.floor(math.log10(max(values))), 0)
    raised = str(power).translate(str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return (10.0**power, f", in units of 10⁻{raised}") if power > 2 else (1.0, "")


def _h_parity(study: Study) -> Iterator[Plot]:
    measured: dict[str, list[float]] = defaultdict(list)
    predicted: dict[str, list[float]] = defaultdict(list)
    for each in study.correlations:
        measured[each.method] += each.measured_w_m2k
        predicted[each.method] += each.predicted_w_m2k
    lines = [
        Line(measured[method], predicted[method], _capital(words(method)), look)
        for look, method in enumerate(measured)
    ]
    if lines and len(study.conditions) > 1:
        caption = "h by each correlation against the measured h. Each point is a condition's mean."
        yield parity("h-parity", caption, f"h ({H_UNIT})", lines)


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]
