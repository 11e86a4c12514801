"""What a figure holds, apart from how it is drawn."""

from collections.abc import Sequence
from dataclasses import dataclass

Numbers = Sequence[float]
MOST_MARKS = 40
"""On a curve. More would hide each other, so only some of its points are marked then."""
_PARITY_BAND = 0.1
_WIDE = 20
"""Values that span this factor get logarithmic axes."""


@dataclass(frozen=True)
class Line:
    x: Numbers
    y: Numbers
    name: str = ""
    """For the legend."""
    look: int | None = 0
    """Lines of one look share a colour, a marker and dashes. None is a guide, in grey."""
    marked: bool = True
    joined: bool = False
    bars: Numbers = ()
    band: Numbers = ()
    """Either is the distance to each side of `y`."""
    dashed: bool = False


@dataclass(frozen=True)
class Plot:
    name: str
    """Of its files."""
    caption: str
    x_label: str
    y_label: str
    lines: Sequence[Line]
    from_zero: str = ""
    """The axes that include zero, as in "xy"."""
    legend_title: str = ""
    square: bool = False
    logarithmic: bool = False
    simulated: bool = False


def parity(name: str, caption: str, what: str, lines: Sequence[Line], band: bool = True) -> Plot:
    """Predicted against measured, with the line on which they agree."""
    values = [value for line in lines for value in (*line.x, *line.y)]
    ends = min(values), max(values)
    guides = [Line(ends, ends, "", None, marked=False, joined=True)]
    wide = band and 0 < _WIDE * ends[0] < ends[1]
    if band:
        for share, label in (
            (1 + _PARITY_BAND, f"±{100 * _PARITY_BAND:g} %"),
            (1 - _PARITY_BAND, ""),
        ):
            off = [end * share for end in ends]
            guides.append(Line(ends, off, label, None, marked=False, joined=True, dashed=True))
    return Plot(
        name,
        caption,
        f"Measured {what}",
        f"Predicted {what}",
        [*lines, *guides],
        square=True,
        logarithmic=wide,
    )
