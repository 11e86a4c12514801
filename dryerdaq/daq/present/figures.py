"""Figures for people: a field's name as words and a unit, and a number to sensible digits."""

import math
import re
from collections.abc import Sequence
from typing import Any

# By how a field's name ends. The longest ending that fits is taken.
_UNITS = {
    "w_m2k": "W/m²K", "w_m3k": "W/m³K", "w_mk": "W/mK", "w_m2": "W/m²", "kw_m2": "kW/m²",
    "w": "W", "kw": "kW", "j_kgk": "J/kgK", "j_kg": "J/kg", "kj_kg": "kJ/kg",
    "kg_m2h": "kg/m²h", "kg_m2s": "kg/m²s", "kg_m3s": "kg/m³s", "kg_m3": "kg/m³", "kg_kg": "kg/kg",
    "kg_h": "kg/h", "kg_s": "kg/s", "g_min": "g/min", "g": "g", "kg": "kg", "g_kg": "g/kg",
    "db": "kg/kg dry basis", "wb": "kg/kg wet basis", "db_min": "kg/kg dry solid/min",
    "db_s": "kg/kg dry solid/s", "kg_m2": "kg/m²", "m2k_w": "m²K/W",
    "m": "m", "mm": "mm", "m2": "m²", "m3": "m³", "m_s": "m/s", "m2_s": "m²/s", "m3_s": "m³/s",
    "m2_m3": "m²/m³", "m2_kg": "m²/kg", "c": "°C", "k": "K", "k_m": "K/m", "k_s": "K/s",
    "pa": "Pa", "kpa": "kPa", "bar": "bar", "pct": "%", "deg": "°", "rpm": "rev/min",
    "s": "s", "min": "min", "per_s": "1/s", "per_min": "1/min", "per_h": "1/h",
}  # fmt: skip
_NAMES = {
    "dittus_boelter": "Dittus-Boelter", "henderson_pabis": "Henderson-Pabis", "page": "Page",
    "lewis": "Lewis", "midilli": "Midilli", "reynolds": "Reynolds", "prandtl": "Prandtl",
    "nusselt": "Nusselt", "dincer": "Dincer", "biot": "Biot", "pi": "Pi", "re_pr_di": "Re-Pr-Di",
    "re_pr": "Re-Pr", "rmse": "RMSE", "r_squared": "R²", "aicc": "AICc", "warm_up": "warm-up",
    "alpha_v": "α_v", "sigma_v": "σ_v", "h_com": "h_com", "h_c": "h_c", "h_r": "h_r", "h_w": "h_w",
    "u": "U",
}  # fmt: skip
_NAME_OR_GAP = re.compile(rf"(?<![^_])(?:{'|'.join(_NAMES)})(?![^_])|_")


def words(name: str) -> str:
    return _NAME_OR_GAP.sub(lambda match: _NAMES.get(match[0], " "), name)


def label_and_unit(field: str) -> tuple[str, str]:
    """Such as ("drying rate", "g/min") for drying_rate_g_min."""
    parts = field.split("_")
    for cut in range(1, len(parts)):
        if unit := _UNITS.get("_".join(parts[cut:])):
            return words("_".join(parts[:cut])), unit
    return words(field), ""


def number(value: float, digits: int = 4) -> str:
    if isinstance(value, int) or 10 ** (digits - 1) <= abs(value) < 1e7:
        return f"{value:.0f}"
    return f"{value:.{digits}g}"


def with_interval(value: float, interval: Sequence[float | None] | None, unit: str) -> str:
    """A value and its 95 % interval, to no more digits than the interval's width bears out."""
    low, high = interval or (None, None)
    if low is None or high is None:
        return f"{number(value)} {unit}".rstrip()
    digits = 3
    if high > low and value:
        digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(high - low)) + 2
    digits = min(max(digits, 2), 5)
    if 1e-4 <= abs(value) < 1e7:
        places = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
        shown = [f"{each:.{places}f}" for each in (value, low, high)]
    else:
        shown = [number(each, digits) for each in (value, low, high)]
    return f"{shown[0]} {unit}".rstrip() + f" ({shown[1]} to {shown[2]})"


def time_unit(longest_s: float) -> tuple[str, float]:
    """The unit, and its seconds, in which to tell the times of a run."""
    return ("s", 1.0) if longest_s < 180 else ("min", 60.0) if longest_s < 36_000 else ("h", 3600.0)


def cell(value: Any) -> str:
    """Any value of a summary, on one line."""
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return number(value)
    if isinstance(value, dict):
        return ", ".join(f"{key} = {cell(each)}" for key, each in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(cell, value))
    return words(value) if str(value).isidentifier() else str(value)
