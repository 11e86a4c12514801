"""Noise-free drying curves, and their truth by the definition. Nothing here uses the analysis."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

BAND = 0.10
CLEARLY_NONE, CLEARLY_ONE = 0.20, 0.30
"""Curves whose best share lies between these are drawn again, as no reading of them is wrong."""

TIME = np.concatenate((np.linspace(0.0, 1.0, 4001), np.geomspace(1.002, 1e4, 2000)))
"""A run lasts from 0 to 1. The rest tells what it would lose in the end."""
END = 4000
Random = np.random.Generator


@dataclass(frozen=True)
class Shape:
    """A drying rate on `TIME`, with the moment at which its plateau ends."""

    rate: np.ndarray
    knee: float | None = None
    air_after: float = 1.0
    """The share of the driving force that is left after the knee."""
    start: float = 0.0
    """When its own start is over. A shape with none is given a warm-up."""


def _after(knee: float) -> np.ndarray:
    return np.maximum(TIME - knee, 0.0)


def _knee_and_decay(random: Random) -> tuple[float, float]:
    knee = random.uniform(0.15, 0.6)
    return knee, (1 - knee) / random.uniform(2.5, 6.0)


def linear(random: Random) -> Shape:
    """After the knee the rate is proportional to the free water."""
    knee, decay = _knee_and_decay(random)
    return Shape(np.exp(-_after(knee) / decay), knee)


def concave(random: Random) -> Shape:
    """The rate goes with the root of the free water, as a wet patch shrinks."""
    knee, decay = _knee_and_decay(random)
    return Shape(np.maximum(1 - _after(knee) / (2 * decay), 0.0), knee)


def convex(random: Random) -> Shape:
    """A sharp knee and a long tail, as a dry crust grows."""
    knee, decay = _knee_and_decay(random)
    return Shape((1 + _after(knee) / (0.5 * decay)) ** -1.5, knee)


def rounded(random: Random) -> Shape:
    """The pieces of the load reach their knees at different times."""
    knee, decay = _knee_and_decay(random)
    knees = knee + np.linspace(0.0, random.uniform(0.1, 0.4) * knee, 25)
    return Shape(np.mean([np.exp(-_after(each) / decay) for each in knees], axis=0), knee)


def tilted(random: Random) -> Shape:
    """The plateau sags by up to half the band, as the load shrinks."""
    flat = linear(random)
    assert flat.knee
    sag = random.uniform(0.01, 0.05) * np.minimum(TIME / flat.knee, 1.0)
    return Shape(flat.rate * (1 - sag), flat.knee)


def air_cut(random: Random) -> Shape:
    """The air is turned down within the plateau, and the falling rate soon follows."""
    knee, decay = _knee_and_decay(random)
    left = random.uniform(0.5, 0.75)
    force = left + (1 - left) * np.exp(-_after(knee) / (0.02 * knee))
    return Shape(force * np.exp(-_after(knee * random.uniform(1.0, 1.2)) / decay), knee, left)


def unfinished(random: Random) -> Shape:
    """The record ends within the plateau."""
    return Shape(1 - random.uniform(0.0, 0.03) * np.minimum(TIME, 1.0), 1.0)


def lewis(random: Random) -> Shape:
    return Shape(np.exp(-random.uniform(2.0, 7.0) * TIME))


def page(random: Random) -> Shape:
    power, k = random.uniform(0.6, 0.95), random.uniform(2.0, 6.0)
    time = TIME + 0.002
    return Shape(time ** (power - 1) * np.exp(-k * time**power))


def two_term(random: Random) -> Shape:
    slow, fast, part = random.uniform(1.5, 5.0), random.uniform(8.0, 30.0), random.uniform(0.1, 0.5)
    return Shape(part * fast * np.exp(-fast * TIME) + (1 - part) * slow * np.exp(-slow * TIME))


def diffusion(random: Random) -> Shape:
    """Crank's series for a slab."""
    odd = np.arange(1, 30, 2)[:, None]
    return Shape(np.exp(-(odd**2) * random.uniform(2.0, 6.0) * (TIME + 0.001)).sum(axis=0))


def shoulder(random: Random) -> Shape:
    """A falling rate that pauses for a while."""
    k = random.uniform(3.0, 7.0)
    start, length = random.uniform(0.3, 0.9) / k, random.uniform(0.05, 0.25) / k
    return Shape(np.exp(-k * (TIME - np.clip(TIME - start, 0.0, length))))


def _root_fall(knee: float, random: Random) -> np.ndarray:
    """A fall with an exponent from 0.4 to 0.9, which ends near the end of the run."""
    power = random.uniform(0.4, 0.9)
    left = np.maximum(1 - _after(knee) / ((1 - knee) * random.uniform(0.8, 1.2)), 0.0)
    return left ** min(power / (1 - power), 3.0)


def burst(random: Random) -> Shape:
    """A lamp drives off surface water at up to twice the rate of the plateau that follows."""
    knee = random.uniform(0.3, 0.55)
    lag = random.uniform(0.06, 0.12) * knee
    rate = _root_fall(knee, random) * (1 + random.uniform(0.4, 1.2) * np.exp(-TIME / lag))
    return Shape(rate, knee, start=3.5 * lag)


def hump(random: Random) -> Shape:
    """The rate starts low, overshoots, and settles on its plateau."""
    knee = random.uniform(0.3, 0.55)
    x = TIME / (random.uniform(0.1, 0.2) * knee)
    over = random.uniform(0.25, 0.6) * np.exp(-(x**2)) - np.exp(-8 * x)
    return Shape(_root_fall(knee, random) * (1 + over), knee, start=0.35 * knee)


def sagging(random: Random) -> Shape:
    """The top sags ever faster, by most of the band, into a gentle knee."""
    knee = random.uniform(0.25, 0.5)
    sag = random.uniform(0.04, 0.08) * np.minimum(TIME / knee, 1.0) ** 2
    return Shape(_root_fall(knee, random) * (1 - sag), knee)


def two_stage(random: Random) -> Shape:
    """After the knee the rate drops by a fifth or so, eases, and then falls away."""
    knee = random.uniform(0.25, 0.45)
    step = random.uniform(0.12, 0.3) * (1 - np.exp(-_after(knee) / (0.15 * knee)))
    second = _root_fall(knee * random.uniform(1.3, 1.7), random)
    return Shape((1 - step) * (1 - 0.6 * np.minimum(_after(knee), 1.0)) * second, knee)


def burst_falling(random: Random) -> Shape:
    """A burst, and then a fall with no plateau."""
    lag = random.uniform(0.01, 0.04)
    rate = _root_fall(0.0, random) * (1 + random.uniform(0.4, 2.0) * np.exp(-TIME / lag))
    return Shape(rate, start=3.5 * lag)


Family = Callable[[Random], Shape]
WITH_PLATEAU: tuple[Family, ...] = (linear, concave, convex, rounded, tilted, air_cut, unfinished)
WITHOUT: tuple[Family, ...] = (lewis, page, two_term, diffusion, shoulder)
LIKE_MEASURED: tuple[Family, ...] = (burst, hump, sagging, two_stage, burst_falling)
"""Shapes that infrared and tunnel dryers have shown."""


@dataclass(frozen=True)
class Truth:
    """A curve that loses 1 in a time of 1."""

    rate: np.ndarray
    loss: np.ndarray
    shape: Shape
    start: float
    """When the warm-up is over."""

    @property
    def plateau_rate(self) -> float:
        first, last = np.interp([self.start, self.shape.knee], TIME, self.loss)
        return (last - first) / (self.shape.knee - self.start)

    def down_by(self, fraction: float) -> float:
        """When the rate is first that far below the plateau's."""
        down = (self.shape.knee < TIME) & (self.rate <= (1 - fraction) * self.plateau_rate)
        return TIME[down.argmax()]


def best_share(rate: np.ndarray, loss: np.ndarray) -> float:
    """The most water that any stretch removes while its rate stays within the band."""
    best = 0.0
    for first in range(0, len(rate) - 1, 8):
        high, low = np.maximum.accumulate(rate[first:]), np.minimum.accumulate(rate[first:])
        within = np.count_nonzero(high - low <= BAND * (high + low) / 2)
        best = max(best, loss[first + within - 1] - loss[first])
    return best


def draw(family: Family, random: Random) -> Truth:
    """A curve of the family, with a warm-up from below, from above or none."""
    while True:
        shape = family(random)
        lag = random.uniform(0.02, 0.07) * (shape.knee or 0.15)
        offset = random.choice([0.0, -random.uniform(0.3, 1.0), random.uniform(0.2, 0.8)])
        offset *= not shape.start
        rate = shape.rate * (1 + offset * np.exp(-TIME / lag))
        loss = np.concatenate(([0.0], np.cumsum((rate[1:] + rate[:-1]) / 2 * np.diff(TIME))))
        rate, loss = rate / loss[END], loss / loss[END]
        share = best_share(rate[: END + 1], loss[: END + 1])
        if share >= CLEARLY_ONE if shape.knee else share <= CLEARLY_NONE:
            return Truth(rate, loss, shape, 4 * lag if offset else shape.start)
