"""Numbers as they stand in messages."""

G_PER_KG = 1e3
G_MIN_PER_KG_S = 6e4


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.3g} s"
    if seconds < 5 * 3600:
        return f"{seconds / 60:.3g} min"
    return f"{seconds / 3600:.1f} h"


def figure(value: float) -> str:
    """Three significant digits, without an exponent for large values."""
    return f"{value:.0f}" if 999 < abs(value) < 1e9 else f"{value:.3g}"
