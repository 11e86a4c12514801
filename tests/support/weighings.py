"""Closed-form drying curves, and a way to play them through a weighed load."""

import numpy as np

from dryerdaq.analysis.weighed import LoadSettings, WeighedLoad

# A tray that loses 0.6 g/min for 80 min, and then its last 12 g with a time constant of 20 min.
RATE, KNEE_S, DECAY_S = 1e-5, 4800.0, 1200.0
DRY, BOUND, TARE = 0.025, 0.001, 0.150
FIRST_NET = DRY + BOUND + RATE * (KNEE_S + DECAY_S)
CRITICAL_DB = (BOUND + RATE * DECAY_S) / DRY
KNOWN = {"dry_mass": DRY, "tare": TARE, "area": 0.0264}
PAPER_TIMES = np.arange(71) * 180.0
DENSE_TIMES = np.arange(2521) * 5.0


def tray_rate(time):
    return RATE * np.exp(-np.maximum(time - KNEE_S, 0) / DECAY_S)


def tray(time):
    """What the balance reads."""
    lost = RATE * np.minimum(time, KNEE_S) + DECAY_S * (RATE - tray_rate(time))
    return TARE + FIRST_NET - lost


def integrated(time, rate):
    """What the balance reads under any rate, given as a function of time."""
    fine = np.linspace(0, time[-1], 20_001)
    lost = np.concatenate(([0], np.cumsum(rate((fine[1:] + fine[:-1]) / 2) * np.diff(fine))))
    return TARE + FIRST_NET - np.interp(time, fine, lost)


def weighed(mass, noise=2e-5, step=1e-5, seed=1):
    """With white noise, and rounded to the balance's resolution."""
    return np.round((mass + np.random.default_rng(seed).normal(0, noise, len(mass))) / step) * step


def samples(time, **roles):
    """A role is a constant or an array, in which NaN is an absent value."""
    columns = {role: np.broadcast_to(values, time.shape).tolist() for role, values in roles.items()}
    for i, now in enumerate(time.tolist()):
        yield now, {role: each[i] for role, each in columns.items() if each[i] == each[i]}


class Played:
    """A run's estimates, events and summary."""

    def __init__(self, time, settings=None, **roles):
        self.time, self.load = time, WeighedLoad(LoadSettings(**(settings or {})))
        self.events, self.estimates = [], []
        for now, values in samples(time, **roles):
            self.events += self.load.update(now, values)
            self.estimates.append(self.load.estimate())
        self.summary = self.load.summary()
        self.plateau = self.summary["constant_rate"]

    def at(self, seconds):
        return self.estimates[np.searchsorted(self.time, seconds)]

    def field(self, name):
        return np.array([estimate.get(name, np.nan) for estimate in self.estimates])

    def of_kind(self, kind):
        return [event for event in self.events if event.kind == kind]

    @property
    def calls(self):
        """The periods announced, in order, with "withdrawn" for a call taken back."""
        calls = (event for event in self.events if event.kind.startswith("period"))
        return [call.details["to"] if call.kind == "period" else "withdrawn" for call in calls]

    @property
    def causes(self):
        return {event.details["cause"] for event in self.of_kind("disturbance")}
