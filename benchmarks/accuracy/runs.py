"""Turns a curve into what a balance would have logged: cadence, noise, rounding, disturbances."""

from dataclasses import dataclass

import numpy as np

from benchmarks.accuracy import curves
from benchmarks.accuracy.curves import TIME, Random, Truth

CADENCES = ("30-60", "61 even", "two-stage", "200-600", "1500-5000")
NOISES = ("white", "correlated", "swinging", "drifting")
DISTURBANCES = ("none", "none", "spikes", "error codes", "loading", "lifting", "re-tare", "gap")
USUAL_NOISE = (1e-4, 3e-3)
"""A weighing's standard deviation, as a share of the water lost."""
HARSH_NOISE = (3e-3, 2e-2)


@dataclass(frozen=True)
class Run:
    """All in SI. A curve's time 0 is `loaded_s`, and its time 1 is `duration_s` later."""

    seed: int
    kinds: dict[str, str]
    truth: Truth
    loaded_s: float
    duration_s: float
    water: float
    time: np.ndarray
    mass: np.ndarray
    air: np.ndarray
    wet_bulb: np.ndarray
    settings: dict[str, float]
    h: float | None
    equilibrium: float
    """The net mass that the load tends to."""
    critical_moisture: float | None
    target_s: float | None
    """When the target moisture is reached."""

    def seconds(self, time: float) -> float:
        return self.loaded_s + time * self.duration_s

    def rate_at(self, seconds: np.ndarray) -> np.ndarray:
        time = (seconds - self.loaded_s) / self.duration_s
        return np.interp(time, TIME, self.truth.rate, left=0.0) * self.water / self.duration_s


def _log_uniform(random: Random, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _times(cadence: str, random: Random) -> np.ndarray:
    if cadence == "61 even":
        return np.linspace(0.0, 1.0, 61)
    if cadence == "two-stage":  # as every minute for an hour, then every five
        return np.concatenate((np.arange(60), np.arange(60, 301, 5))) / 300
    count = int(random.integers(*map(int, cadence.split("-"))))
    intervals = random.uniform(0.7, 1.3, count) if random.random() < 0.5 else np.ones(count)
    return np.concatenate(([0.0], intervals.cumsum())) / intervals.sum()


def _noise(kind: str, count: int, random: Random) -> np.ndarray:
    """Of about unit size."""
    white = random.standard_normal(count)
    if kind == "correlated":
        memory = random.uniform(0.5, 0.9)
        for i in range(1, count):
            white[i] = memory * white[i - 1] + np.sqrt(1 - memory**2) * white[i]
    elif kind == "swinging":
        period = _log_uniform(random, 2.5, max(count / 15, 4.0))
        phase = 2 * np.pi * np.arange(count) / period + random.uniform(0, 7)
        return 0.5 * white + 1.2 * np.sin(phase)
    elif kind == "drifting":
        return 0.7 * white + 2 * random.standard_normal(count).cumsum() / np.sqrt(count)
    return white


def _disturb(
    kind: str, time: np.ndarray, mass: np.ndarray, tare: float, random: Random
) -> tuple[np.ndarray, np.ndarray]:
    """Times as shares of the run, masses as shares of the water lost."""
    count = len(time)
    at = int(random.uniform(0.1, 0.8) * count)
    length = max(int(random.uniform(0.01, 0.06) * count), 2)
    some = random.choice(np.arange(1, count), max(int(random.uniform(0.01, 0.05) * count), 1))
    if kind == "spikes":
        mass[some] += random.choice([-1, 1], len(some)) * 0.5 * 0.01 ** random.random(len(some))
    elif kind == "error codes":
        mass[some] = random.choice([-200.0, 0.0, 9999.0])
    elif kind == "loading":
        before = time[1] * np.arange(-length - 1, 0)
        empty = tare + 1e-4 * random.standard_normal(length + 1)
        empty[-1] += random.uniform(0.0, 0.9) * (mass[0] - tare)  # caught half on
        return np.concatenate((before, time)), np.concatenate((empty, mass))
    elif kind == "lifting":
        mass[at : at + length] = tare + 1e-4 * random.standard_normal(length)
    elif kind == "re-tare":
        mass[at:] -= mass[at] if random.random() < 0.5 else random.uniform(-0.5, 0.5)
    elif kind == "gap":
        lost = slice(at, at + 2 * length)
        return np.delete(time, lost), np.delete(mass, lost)
    return time, mass


def make_run(
    seed: int, noise_range: tuple[float, float] = USUAL_NOISE, like_measured: bool = False
) -> Run:
    """Every third textbook shape has no plateau. Half of the runs are told their dry mass."""
    random = np.random.default_rng(seed)
    families = curves.WITH_PLATEAU if seed % 3 else curves.WITHOUT
    families = curves.LIKE_MEASURED if like_measured else families
    family = families[random.integers(len(families))]
    kinds = {
        "family": family.__name__,
        "cadence": str(random.choice(CADENCES)),
        "noise": str(random.choice(NOISES)),
        "disturbance": str(random.choice(DISTURBANCES)),
        "dry mass": str(random.choice(["given", "unknown"])),
    }
    truth = curves.draw(family, random)
    water, duration = _log_uniform(random, 5e-5, 50.0), _log_uniform(random, 600.0, 5e5)
    dry, tare = _log_uniform(random, 0.1, 3.0), random.uniform(0.0, 5.0)
    bound = random.uniform(0.02, 0.12)
    left = bound + (random.uniform(0.2, 1.5) if family is curves.unfinished else truth.loss[-1] - 1)
    time = _times(kinds["cadence"], random)
    noise = _log_uniform(random, *noise_range)
    mass = tare + dry + left + 1 - np.interp(time, TIME, truth.loss)
    mass += noise * _noise(kinds["noise"], len(time), random)
    time, mass = _disturb(kinds["disturbance"], time, mass, tare, random)
    step = noise * _log_uniform(random, 0.1, 3.0)
    mass = np.round(mass / step) * step

    bulb = random.uniform(20.0, 45.0)
    force, knee = random.uniform(10.0, 45.0), truth.shape.knee
    left_of_force = np.where(time > (knee or 2.0), truth.shape.air_after, 1.0)
    air = bulb + force * left_of_force + 0.2 * random.standard_normal(len(time))
    h, settings = None, {"area": 0.03}
    if knee:
        h = random.uniform(10.0, 80.0)
        latent = 2.501e6 - 2370.0 * bulb  # steam tables, within 0.05 % here
        settings["area"] = latent * truth.plateau_rate * water / duration / (h * force)
    if kinds["dry mass"] == "given":
        settings |= {"dry_mass": dry * water, "tare": tare * water}
    bulbs = bulb + 0.2 * random.standard_normal(len(time))
    # The area is exact and the thermometers unbiased, so h's interval is told as much.
    settings |= {"area_uncertainty": 0.0, "temperature_uncertainty": 0.1}
    target_s = critical = None
    if "dry_mass" in settings:
        gone = random.uniform(0.6, 0.95)
        settings["target_moisture_db"] = (left + 1 - gone) / dry
        target_s = (np.interp(gone, truth.loss, TIME) - time[0]) * duration
        if knee and knee < 1 and truth.shape.air_after == 1:
            critical = (left + 1 - np.interp(knee, TIME, truth.loss)) / dry
    equilibrium = (tare + dry + bound) * water - settings.get("tare", 0.0)
    seconds = (time - time[0]) * duration
    loaded = -time[0] * duration
    return Run(
        seed,
        kinds,
        truth,
        loaded,
        duration,
        water,
        seconds,
        mass * water,
        air,
        bulbs,
        settings,
        h,
        equilibrium,
        critical,
        target_s,
    )
