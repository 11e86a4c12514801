"""A run's conditions as labels: from its settings, a study table's cells, or its name."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from dryerdaq.analysis.kind import DryerKind
from dryerdaq.analysis.study.conditions import COUNTER, air_name, slug
from dryerdaq.analysis.study.run import AIR_SPEED, AIR_TEMPERATURE, Labels
from dryerdaq.analysis.wording import label_and_unit
from dryerdaq.daq.logs.cells.unit_names import known_unit
from dryerdaq.daq.study.table import Cell, split_header
from dryerdaq.errors import InputError
from dryerdaq.units import parse_quantity

_AIR = {"air_temperature": (AIR_TEMPERATURE, "degC"), "air_speed": (AIR_SPEED, "m/s")}
_SHOWN_IN = {"kg": ("g", 1e3), "degC": ("c", 1.0), "delta_degC": ("k", 1.0)}
_IN_MM = ("thickness", "radius", "side")
_IN_NAME = {
    "air_temperature": re.compile(r"(?<![\w.,])\d{2,3}(?:[.,]\d)? ?(?:[°º] ?[CF]|℃|C)(?![^\W_])"),
    "air_speed": re.compile(r"(?<![\w.,])\d+(?:[.,]\d+)? ?m/s"),
}
_REPLICATE = re.compile(
    r"(?i)(?:^|[\s_,#-]+)(?:(?:rep(?:licate|eat)?|run|trial|r)\W*\d{1,2}|\d|[a-e])\W*$"
)


def settings_and_labels(cells: Iterable[Cell], kind: DryerKind) -> tuple[dict[str, Any], Labels]:
    """The cells that name a setting of this dryer, as they would be typed; and the others."""
    typed, others = {}, []
    for cell in cells:
        key = (of_air(cell) and air_name(cell.name)) or cell.key
        if key in kind.setting:
            typed[key] = _with_unit(cell)
        else:
            others.append(cell)
    return typed, of_cells(others)


def of_cells(cells: Iterable[Cell]) -> Labels:
    each = (of_air(cell) or _label(cell) for cell in cells if cell.name)
    return {key: value for labels in each for key, value in labels.items()}


def of_settings(kind: DryerKind, typed: Iterable[str], settings: Any) -> Labels:
    labels: dict[str, str | float | None] = {"dryer": kind.name}
    for key in typed:
        value, unit = getattr(settings, key), kind.setting[key].unit
        if isinstance(value, str):
            labels[key] = value
        elif isinstance(value, float):
            suffix, scale = ("mm", 1e3) if key in _IN_MM else _SHOWN_IN.get(unit, (slug(unit), 1))
            labels[f"{key}_{suffix}".rstrip("_")] = _tidy(value * scale)
    return labels


def of_stored(texts: Mapping[str, str]) -> Labels:
    """They stay text, but for the air's temperature or speed with its unit."""
    labels: dict[str, str | float | None] = {}
    for key, text in texts.items():
        labels |= of_air(Cell(*split_header(key), text)) or {key: text}
    return labels


def of_name(texts: Mapping[str, str]) -> Labels:
    """From what tells a run from the others in its file, such as "Apple 60 °C rep 2"."""
    labels: dict[str, str | float | None] = {}
    for key, text in texts.items():
        if air := of_air(Cell(*split_header(key), text)):
            labels |= air
            continue
        if re.fullmatch(r"column|sheet|title|group.*", key) or COUNTER.fullmatch(slug(key)):
            for name, pattern in _IN_NAME.items():
                if len(found := pattern.findall(text)) == 1:
                    labels |= of_air(Cell(name, "", found[0]))
                    text = text.replace(found[0], " ")
            rest = " ".join(_REPLICATE.sub("", text).split()).strip(" ,_-")
            text = text if len(text) == 1 and COUNTER.fullmatch(slug(key)) else rest
        labels |= {key: text} if text else {}
    return labels


def _with_unit(cell: Cell) -> str:
    return f"{cell.text} {cell.unit}".strip() if cell.text[-1:].isdigit() else cell.text


def of_air(cell: Cell) -> Labels:
    if name := air_name(cell.name):
        key, unit = _AIR[name]
        with suppress(InputError):
            return {key: _tidy(parse_quantity(_with_unit(cell), unit))}
    return {}


def _label(cell: Cell) -> Labels:
    """A number with a unit gets a key such as power_w. Anything else is text."""
    if not cell.unit:
        return {cell.name: cell.text}
    unit = "°C" if known_unit(cell.unit) == "degC" else cell.unit
    key = f"{cell.key}_{slug(unit.replace('%', 'pct'))}"
    if label_and_unit(key)[1] != unit:
        key = f"{cell.name} ({unit})"
    try:
        return {key: _tidy(parse_quantity(cell.text, "")) if cell.text[-1].isdigit() else cell.text}
    except InputError:
        return {key: cell.text}


def _tidy(value: float) -> float:
    """Without the last digits that a change of unit leaves, and whole where it can be."""
    value = float(f"{value:.6g}")
    return int(value) if value.is_integer() and abs(value) < 1e9 else value
