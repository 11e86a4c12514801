"""Numbers and names as people read them. Every message, table and page rounds through here."""

import math
import re
from collections.abc import Sequence

G_PER_KG = 1e3
G_MIN_PER_KG_S = 6e4

FITTED_DIGITS = 6
"""A curve's parameters make up for each other, so it takes more digits than their intervals
support to draw the curve again."""

# By how a name ends. The longest ending that fits is taken.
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
    "kwh": "kWh", "kwh_kg": "kWh/kg", "kj_mol": "kJ/mol",
}  # fmt: skip
_NAMES = {
    "dittus_boelter": "Dittus-Boelter", "henderson_pabis": "Henderson-Pabis", "page": "Page",
    "lewis": "Lewis", "midilli": "Midilli", "reynolds": "Reynolds", "prandtl": "Prandtl",
    "nusselt": "Nusselt", "dincer": "Dincer", "biot": "Biot", "pi": "Pi", "re_pr_di": "Re-Pr-Di",
    "re_pr": "Re-Pr", "warm_up": "warm-up", "alpha_v": "α_v", "sigma_v": "σ_v", "h_com": "h_com",
    "h_c": "h_c", "h_r": "h_r", "h_w": "h_w", "u": "U", "verma": "Verma", "weibull": "Weibull",
    "wang_singh": "Wang-Singh", "two_term": "two-term",
}  # fmt: skip
_NAME_OR_GAP = re.compile(rf"(?<![^_])(?:{'|'.join(_NAMES)})(?![^_])|_")


def words(name: str) -> str:
    return _NAME_OR_GAP.sub(lambda match: _NAMES.get(match[0], " "), name)


def stem_and_suffix(name: str) -> tuple[str, str]:
    """Such as ("drying_rate", "g_min") for drying_rate_g_min."""
    parts = name.split("_")
    cut = next((n for n in range(1, len(parts)) if "_".join(parts[n:]) in _UNITS), len(parts))
    return "_".join(parts[:cut]), "_".join(parts[cut:])


def label_and_unit(name: str) -> tuple[str, str]:
    """For a name that has no declaration, such as a formula's input or a rig's extra channel."""
    stem, suffix = stem_and_suffix(name)
    return words(stem), _UNITS.get(suffix, "")


def figure(value: float, digits: int = 3) -> str:
    """So many significant digits. A large value has all its whole digits, and no exponent."""
    if isinstance(value, int) or 10 ** (digits - 1) <= abs(value) < 1e9:
        return f"{value:.0f}"
    return f"{value:.{digits}g}"


def rounded(value: float, ends: Sequence[float | None] = (), least_digits: int = 2) -> list[str]:
    """A value, then the ends of its interval, to the two digits that the interval's width has.

    With no whole interval it is the value alone. Trailing zeros stay, so that a live figure keeps
    its width.
    """
    known = [end for end in ends if end is not None]
    shown = [value, *known] if len(known) == 2 else [value]
    digits = 3
    if len(known) == 2 and known[1] > known[0] and value:
        digits = min(_decade(value) - _decade(known[1] - known[0]) + 2, 5)
    digits = max(digits, least_digits)
    if isinstance(value, int) or not 1e-4 <= abs(value) < 1e7:
        return [figure(each, digits) for each in shown]
    return [f"{each:.{max(digits - 1 - _decade(value), 0)}f}" for each in shown]


def _decade(value: float) -> int:
    return math.floor(math.log10(abs(value)))


def with_interval(
    value: float, ends: Sequence[float | None] = (), unit: str = "", *, fitted: bool = False
) -> str:
    """Such as "0.647 g/min (0.641 to 0.653)"."""
    shown, *interval = rounded(value, ends)
    if fitted or not interval:
        shown = figure(value, FITTED_DIGITS if fitted else 4)
    return f"{shown} {unit}".rstrip() + " ({} to {})".format(*interval or "--") * bool(interval)


def time_unit(longest_s: float) -> tuple[str, float]:
    """The unit, and its seconds, in which to tell the times of a run."""
    return ("s", 1.0) if longest_s < 180 else ("min", 60.0) if longest_s < 36_000 else ("h", 3600.0)


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.3g} s"
    if seconds < 5 * 3600:
        return f"{seconds / 60:.3g} min"
    return f"{seconds / 3600:.1f} h"
