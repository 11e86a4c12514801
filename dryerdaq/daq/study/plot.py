"""The parity plot: fitted against measured Nu, as an SVG file that needs nothing else."""

import math
from html import escape
from typing import Any

from dryerdaq.analysis.wording import figure
from dryerdaq.daq.study.text import fit_lines, runs

_WIDTH, _LEFT, _SIDE, _LINE = 560, 80, 440, 20
_BAND = 0.1
_INK, _GRID, _MARK = "#222", "#e2e2e2", "#1f66b0"


def parity_svg(result: dict[str, Any]) -> str:
    points = result["points"]
    ticks = _ticks([point[key] for point in points for key in ("nusselt", "nusselt_predicted")])
    low, high = ticks[0], ticks[-1]
    caption = fit_lines(result)
    top = _LINE * (len(caption) + 1)
    right, bottom = _LEFT + _SIDE, top + _SIDE

    def x(nusselt: float) -> float:
        return _LEFT + _SIDE * (nusselt - low) / (high - low)

    def y(nusselt: float) -> float:
        return bottom - _SIDE * (nusselt - low) / (high - low)

    square = f'x="{_LEFT}" y="{top}" width="{_SIDE}" height="{_SIDE}"'
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{bottom + 60}" '
        f'viewBox="0 0 {_WIDTH} {bottom + 60}" font-family="sans-serif" font-size="12" '
        f'fill="{_INK}" role="img"><title>Parity plot of {escape(result["formula"])}</title>',
        '<rect width="100%" height="100%" fill="white"/>',
        f'<clipPath id="axes"><rect {square}/></clipPath>',
        *(_text(20, _LINE * row, line, "start") for row, line in enumerate(caption, 1)),
    ]
    for tick in ticks:
        parts += [
            f'<path d="M{x(tick):.1f} {top}V{bottom}M{_LEFT} {y(tick):.1f}H{right}" '
            f'stroke="{_GRID}"/>',
            _text(x(tick), bottom + 18, f"{tick:g}", "middle"),
            _text(_LEFT - 8, y(tick) + 4, f"{tick:g}", "end"),
        ]
    for ratio, dashes in ((1, "none"), (1 + _BAND, "5 4"), (1 - _BAND, "5 4")):
        parts.append(
            f'<path d="M{_LEFT} {y(low * ratio):.1f}L{right} {y(high * ratio):.1f}" '
            f'stroke="#777" stroke-dasharray="{dashes}" clip-path="url(#axes)"/>'
        )
    for point in points:
        about = escape(f"Re {figure(point['reynolds'], 4)}: {runs(point)}")
        parts.append(
            f'<circle cx="{x(point["nusselt"]):.1f}" cy="{y(point["nusselt_predicted"]):.1f}" '
            f'r="5" fill="{_MARK}" fill-opacity="0.8"><title>{about}</title></circle>'
        )
    parts += [
        f'<rect {square} fill="none" stroke="{_INK}"/>',
        _text(right - 8, bottom - 10, f"solid: parity; dashed: ±{100 * _BAND:g} %", "end"),
        _text(_LEFT + _SIDE / 2, bottom + 44, "Measured Nu", "middle"),
        f'<g transform="rotate(-90)">{_text(-top - _SIDE / 2, 28, "Fitted Nu", "middle")}</g>',
        "</svg>",
    ]
    return "\n".join(parts) + "\n"


def _text(x: float, y: float, text: str, anchor: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'


def _ticks(values: list[float]) -> list[float]:
    """Round numbers that enclose `values` with a margin."""
    margin = 0.03 * max(map(abs, values))
    low, high = min(values) - margin, max(values) + margin
    power = 10.0 ** math.floor(math.log10((high - low) / 7))
    step = next(power * size for size in (1, 2, 5, 10) if power * size * 7.001 >= high - low)
    first = math.floor((low if min(values) < 0 else max(low, 0)) / step)
    return [step * index for index in range(first, math.ceil(high / step) + 1)]
