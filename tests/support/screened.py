"""Plays weighings through the screen alone, which is quick."""

import numpy as np

from dryerdaq.analysis.screening.disturbances import Disturbances
from dryerdaq.analysis.screening.screen import Screen
from tests.support.weighings import samples


class Screened:
    """`time` and `mass` are the weighings that passed, and `waits` the times at which none did."""

    def __init__(self, time, mass, **air):
        self.events, self.waits = [], []
        disturbances = Disturbances(self.events)
        self.screen = Screen(disturbances, lambda mass: f"{mass * 1e3:.3g} g")
        for now, values in samples(time, mass=mass, **air):
            if "mass" in values:
                self.screen.add(now, values["mass"], values)
                self.waits += [now] * (self.screen.last[0] != now)
        self.time, self.mass = self.screen.record.weighings()
        self.warnings = [*disturbances.warnings(), *self.screen.warnings()]
        self.causes = {e.details["cause"] for e in self.events if e.kind == "disturbance"}
        self.freezes = [e.details["state"] for e in self.events if e.kind == "frozen"]

    def error(self, true):
        """The furthest that an accepted weighing is from the function `true`."""
        return np.abs(self.mass - true(self.time)).max()
