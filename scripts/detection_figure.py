"""Draws the figure of docs/detection.md from a simulated run: python -m scripts.detection_figure"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from dryerdaq.analysis.weighed import LoadSettings, WeighedLoad

RATE, KNEE, DECAY = 0.6, 70.0, 30.0  # g/min, min, min
DRY, BOUND, TARGET = 25.0, 1.0, 5.0  # g of solid, of water that stays, and of water at the target
COLOURS = {"warm_up": "#e69f00", "constant_rate": "#0072b2", "falling_rate": "#d55e00"}


def draw_shapes(axes) -> None:
    gone = np.linspace(0, 1, 300)
    for knee, exponent, start, label in (
        (0.7, 0.5, -0.8, "slow start, long plateau, exponent 0.5"),
        (0.45, 1.0, 0.6, "fast start, short plateau, exponent 1"),
        (0.0, 2.0, 0.0, "no plateau, exponent 2"),
    ):
        rate = np.minimum((1 - gone) / (1 - knee), 1) ** exponent
        axes.plot(100 * gone, rate * (1 + start * np.exp(-gone / 0.04)), label=label)
    axes.set(xlabel="Water lost (%)", ylabel="Rate, relative", ylim=(0, 1.9))
    axes.set_title("1. Three of the shapes that are tried", loc="left")
    axes.legend(frameon=False)


def main() -> None:
    fine = np.linspace(0, 300, 30_001)
    true_rate = RATE * np.exp(-np.maximum(fine - KNEE, 0) / DECAY) * (1 - 0.8 * np.exp(-fine / 3))
    water = BOUND + true_rate[::-1].cumsum()[::-1] * fine[1]
    time = np.arange(0.0, 122.0, 2.0)
    mass = DRY + np.interp(time, fine, water) + np.random.default_rng(1).normal(0, 0.04, len(time))
    load = WeighedLoad(LoadSettings(dry_mass=DRY / 1e3, target_moisture_db=TARGET / DRY))
    calls, estimates = [], []
    for minutes, grams in zip(time.tolist(), mass.tolist(), strict=True):
        calls += [e for e in load.update(60 * minutes, {"mass": grams / 1e3}) if e.kind == "period"]
        estimates.append(load.estimate())

    def column(name: str) -> np.ndarray:
        return np.array([estimate.get(name, np.nan) for estimate in estimates])

    figure = Figure(figsize=(10, 6.4), layout="constrained")
    (shapes, rates), (chances, forecast) = figure.subplots(2, 2)
    draw_shapes(shapes)
    rates.plot(time[1:] - 1, -np.diff(mass) / 2, ".", color="grey", label="between two weighings")
    rates.plot(fine[fine < 120], true_rate[fine < 120], "k", linewidth=1, label="true")
    for call in calls:
        to, at = str(call.details["to"]), call.raised_s / 60
        rates.axvline(at, color=COLOURS[to], linestyle="--")
        rates.text(at + 1, 0.73, f"{to.replace('_', ' ')} called", color=COLOURS[to])
    rates.set(ylabel="Rate (g/min)", ylim=(0, 0.8))
    rates.set_title("2. A run, and when each period was called", loc="left")
    for period, colour in COLOURS.items():
        shown = np.array([estimate.get("period") == period for estimate in estimates])
        chance = column("period_probability")[shown]
        chances.plot(time[shown], chance, ".-", color=colour, label=period.replace("_", " "))
    chances.set(ylabel="Probability", ylim=(0, 1.05))
    chances.set_title("3. How probable the period shown is", loc="left")
    value, low, high = (column(f"time_to_target{end}_s") / 60 for end in ("", "_low", "_high"))
    forecast.fill_between(time, low, np.nan_to_num(high, nan=1e3), alpha=0.2, label="95 % interval")
    forecast.plot(time, value, label="forecast")
    left = np.maximum(np.interp(-TARGET, -water, fine) - time, 0)
    forecast.plot(time, left, "k", linewidth=1, label="true")
    forecast.set(ylabel="Time to target (min)", ylim=(0, 200))
    forecast.set_title("4. The forecast, from the same shapes", loc="left")
    for axes in (rates, chances, forecast):
        axes.set(xlabel="Time (min)", xlim=(0, 120))
        axes.legend(framealpha=1, loc="lower center" if axes is not forecast else "upper right")
    figure.savefig(Path(__file__).parents[1] / "docs/images/detection.png", dpi=100)


if __name__ == "__main__":
    main()
