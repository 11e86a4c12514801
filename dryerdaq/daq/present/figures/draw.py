"""Draws a `Plot` with matplotlib, one column wide. Importing this takes about a second."""

import io
import logging
import textwrap
import warnings
from collections.abc import Sequence
from functools import cache
from itertools import repeat
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter
from matplotlib.transforms import Bbox

from dryerdaq.daq.present.figures.plot import MOST_MARKS, Line, Plot
from dryerdaq.daq.present.terminal import printable

log = logging.getLogger(__name__)

_MM = 1 / 25.4
_WIDTH, _HEIGHT = 85 * _MM, 66 * _MM
_LEGEND_ROW = 3.6 * _MM
_PNG_DPI = 600
_SPACED_MARKS = 22
_MOST_INSIDE = 5
_LONGEST_NAME = 46
_GUIDE = "#555555"
# Okabe and Ito's colours, which colour-blind readers tell apart. In grey, markers and dashes do.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9")
_MARKERS = "os^Dv<p>h"
_DASHES = ((), (5, 1.5), (1.2, 1.2), (5, 1.2, 1.2, 1.2), (2.5, 2.5), (8, 2), (3, 1, 1, 1, 1, 1))
_LATIN = ("Arial", "Helvetica", "Liberation Sans")
_OTHER_SCRIPTS = ("Noto Sans CJK SC", "Noto Sans CJK JP", "Microsoft YaHei", "Arial Unicode MS")
_STYLE = {
    "font.size": 8, "legend.fontsize": 7, "xtick.labelsize": 7.5, "ytick.labelsize": 7.5,
    "axes.linewidth": 0.6, "xtick.major.width": 0.6, "ytick.major.width": 0.6,
    "xtick.direction": "in", "ytick.direction": "in", "xtick.top": True, "ytick.right": True,
    "axes.formatter.useoffset": False, "axes.formatter.limits": (-6, 7),
    "lines.linewidth": 0.9, "lines.markersize": 3.6, "lines.markeredgewidth": 0.7,
    "legend.frameon": False, "legend.handlelength": 2.8, "legend.columnspacing": 1.2,
    "legend.labelspacing": 0.35,
    # Text stays text that an editor can change, and a label's $ is no formula.
    "svg.fonttype": "none", "pdf.fonttype": 42, "text.parse_math": False,
    "svg.hashsalt": "dryerdaq",
}  # fmt: skip


def drawn(plot: Plot, formats: Sequence[str]) -> list[bytes]:
    """As "svg", "pdf" or "png". The same plot gives the same bytes."""
    style: Any = {**matplotlib.rcParamsDefault, **_STYLE, "font.family": _fonts()}
    with matplotlib.rc_context(style), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure = _figure(plot)
        files = [_saved(figure, plot, each) for each in formats]
    if {"pdf", "png"} & set(formats) and any(
        "missing from" in str(each.message) for each in caught
    ):
        log.warning("warning: no font here has every letter of %s. Use its SVG file.", plot.name)
    return files


@cache
def _fonts() -> list[str]:
    """A letter is taken from the first that has it. DejaVu Sans comes with matplotlib."""
    installed = {font.name for font in fontManager.ttflist}
    latin, others = ([n for n in names if n in installed] for names in (_LATIN, _OTHER_SCRIPTS))
    return [*latin[:1], "DejaVu Sans", *others[:1], "sans-serif"]


def _saved(figure: Figure, plot: Plot, format: str) -> bytes:
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(format, {})
    out = io.BytesIO()
    figure.savefig(
        out, format=format, dpi=_PNG_DPI, metadata={"Title": printable(plot.caption), **undated}
    )
    return out.getvalue()


def _figure(plot: Plot) -> Figure:
    figure = Figure((_WIDTH, _WIDTH * 0.94 if plot.square else _HEIGHT), layout="constrained")
    FigureCanvasAgg(figure)
    axes = figure.add_subplot(xlabel=printable(plot.x_label), ylabel=printable(plot.y_label))
    for line in plot.lines:
        _draw(axes, line, thin=not plot.square)
    _scale(axes, plot)
    if plot.simulated:
        axes.set_title(
            "Made-up data, not a measurement", loc="right", size=6.5, color=_GUIDE, pad=3
        )
    _lay_out(figure, axes, plot)
    figure.set_layout_engine(None)  # it is laid out once, for all formats
    return figure


def _look(line: Line, marked: bool = True, joined: bool = True) -> dict[str, Any]:
    if line.look is None:
        return {"color": _GUIDE, "linewidth": 0.6, "dashes": (4, 3) if line.dashed else ()}
    colour = _COLOURS[line.look % len(_COLOURS)]
    return {
        "color": colour,
        **({"dashes": _DASHES[line.look % len(_DASHES)]} if joined else {"linestyle": ""}),
        "marker": _MARKERS[line.look % len(_MARKERS)] * marked,
        "markerfacecolor": "white" if line.look % 2 else colour,
    }


def _draw(axes: Axes, line: Line, thin: bool) -> None:
    x, y, look = np.array(line.x), np.array(line.y), _look(line)
    if line.band:
        band = np.array(line.band)
        axes.fill_between(x, y - band, y + band, color=look["color"], alpha=0.2, linewidth=0)
    if line.joined:
        axes.plot(x, y, **_look(line, marked=False))
    if line.marked:
        shown = _spaced(x, y) if thin and len(x) > MOST_MARKS else np.arange(len(x))
        if line.bars:
            bars = np.array(line.bars)[shown]
            axes.errorbar(
                x[shown], y[shown], bars, fmt="none", color=look["color"], lw=0.6, capsize=1.5
            )
        axes.plot(x[shown], y[shown], **_look(line, joined=False), zorder=3, clip_on=False)


def _spaced(x: Any, y: Any) -> Any:
    """The places of points that lie about evenly along a curve."""
    steps = np.hypot(*(np.diff(each) / (np.ptp(each) or 1) for each in (x, y)))
    way = np.append(0, steps.cumsum())
    return np.unique(np.abs(way[:, None] - np.linspace(0, way[-1], _SPACED_MARKS)).argmin(axis=0))


def _scale(axes: Axes, plot: Plot) -> None:
    if plot.logarithmic:
        axes.loglog()
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(NullFormatter())
    else:
        axes.locator_params(nbins=6, steps=[1, 2, 5, 10])
    if "x" in plot.from_zero:
        axes.set_xlim(left=min(0, axes.dataLim.x0))
    if "y" in plot.from_zero:
        axes.set_ylim(min(0, axes.dataLim.y0), 1.06 * axes.dataLim.y1)
    if plot.square:
        ends = [*axes.get_xlim(), *axes.get_ylim()]
        axes.set(xlim=(min(ends), max(ends)), ylim=(min(ends), max(ends)), box_aspect=1)


def _lay_out(figure: Figure, axes: Axes, plot: Plot) -> None:
    """With the legend inside the axes if it finds a free place there, and else under them."""
    named = [line for line in plot.lines if line.name]
    joined = {line.look for line in plot.lines if line.joined}
    handles = [Line2D([], [], **_look(line, line.marked, line.look in joined)) for line in named]
    names = [_name(line.name) for line in named]
    title: dict[str, Any] = {"title": plot.legend_title or None, "title_fontsize": 7}
    longest = max((len(part) for name in names for part in name.split("\n")), default=0)
    if 0 < len(named) <= _MOST_INSIDE and longest <= _LONGEST_NAME * 2 / 3:
        legend = axes.legend(handles, names, **title)
        figure.draw_without_rendering()
        box = legend.get_window_extent()
        if not _covers(box.transformed(axes.transData.inverted()), plot):
            legend.set_loc(tuple(axes.transAxes.inverted().transform(box.p0)))
            return
        legend.remove()
    if named:
        columns = 2 if longest <= _LONGEST_NAME / 2.3 else 1
        rows = -(-sum(name.count("\n") + 1 for name in names) // columns) + bool(plot.legend_title)
        figure.set_figheight(figure.get_figheight() + rows * _LEGEND_ROW)
        figure.legend(handles, names, loc="outside lower center", ncols=columns, **title)
    figure.draw_without_rendering()


def _covers(box: Bbox, plot: Plot) -> bool:
    """Whether a point, its bar or its band lies in `box`."""
    return any(
        box.x0 <= x <= box.x1 and box.y0 - reach <= y <= box.y1 + reach
        for line in plot.lines
        for x, y, reach in zip(line.x, line.y, line.bars or line.band or repeat(0.0), strict=False)
    )


def _name(name: str) -> str:
    lines = (
        textwrap.fill(printable(line), _LONGEST_NAME, max_lines=2, placeholder=" …")
        for line in name.split("\n")[:2]
    )
    return "\n".join(lines).lstrip("_")  # matplotlib hides a name that starts with _
