"""The thin-layer laws that drying papers compare: moisture ratio against time in minutes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from numpy import exp

from dryerdaq.analysis.interval import Array


@dataclass(frozen=True, slots=True)
class Law:
    formula: str
    function: Callable[..., Array]
    """Of t, and then the parameters."""
    after: str | None
    """The simpler law, above it in `LAWS`, whose fit gives the first guess."""
    guesses: Callable[..., Sequence[tuple[float, ...]]]
    """From that law's parameters. Several, where least squares has several minima."""
    positive: str
    """The parameters that are above zero, and so are in doubt by a factor."""
    same_curve: bool = False
    """It is the law that it comes after, written with other parameters."""

    @property
    def parameters(self) -> tuple[str, ...]:
        code = self.function.__code__
        return code.co_varnames[1 : code.co_argcount]


def _two_rates(k: float, n: float) -> list[tuple[float, ...]]:
    """From Page's law. Under n = 1 a quick term adds to a slow one; over it, it is taken away."""
    rate = k ** (1 / n)
    return [(n**2, n * rate, 6 * rate) if n < 1 else (n**2, n * rate, 5 * rate)]


LAWS = {
    "lewis": Law("MR = exp(−k·t)", lambda t, k: exp(-k * t), None, lambda k: [(k,)], "k"),
    "page": Law(
        "MR = exp(−k·t^n)", lambda t, k, n: exp(-k * t**n), "lewis", lambda k: [(k, 1)], "k n"
    ),
    "modified_page": Law(
        "MR = exp(−(k·t)^n)",
        lambda t, k, n: exp(-((k * t) ** n)),
        "page",
        lambda k, n: [(k ** (1 / n), n)],
        "k n",
        same_curve=True,
    ),
    "weibull": Law(
        "MR = exp(−(t/alpha)^beta)",
        lambda t, alpha, beta: exp(-((t / alpha) ** beta)),
        "page",
        lambda k, n: [(k ** (-1 / n), n)],
        "alpha beta",
        same_curve=True,
    ),
    "henderson_pabis": Law(
        "MR = a·exp(−k·t)", lambda t, a, k: a * exp(-k * t), "lewis", lambda k: [(1, k)], "k"
    ),
    "logarithmic": Law(
        "MR = a·exp(−k·t) + c",
        lambda t, a, k, c: a * exp(-k * t) + c,
        "henderson_pabis",
        lambda a, k: [(a, k, 0)],
        "k",
    ),
    "midilli": Law(
        "MR = a·exp(−k·t^n) + b·t",
        lambda t, a, k, n, b: a * exp(-k * t**n) + b * t,
        "page",
        lambda k, n: [(1, k, n, 0)],
        "k n",
    ),
    "wang_singh": Law(
        "MR = 1 + a·t + b·t²",
        lambda t, a, b: 1 + a * t + b * t**2,
        "lewis",
        lambda k: [(-k, k**2 / 4)],
        "",
    ),
    "two_term_exponential": Law(
        "MR = a·exp(−k·t) + (1 − a)·exp(−k·a·t)",
        lambda t, a, k: a * exp(-k * t) + (1 - a) * exp(-k * a * t),
        "lewis",
        lambda k: [(0.1, 9 * k), (0.55, 1.4 * k), (1.8, 1.35 * k)],
        "a k",
    ),
    "verma": Law(
        "MR = a·exp(−k·t) + (1 − a)·exp(−g·t)",
        lambda t, a, k, g: a * exp(-k * t) + (1 - a) * exp(-g * t),
        "page",
        _two_rates,
        "k g",
    ),
    "diffusion_approach": Law(
        "MR = a·exp(−k·t) + (1 − a)·exp(−k·b·t)",
        lambda t, a, k, b: a * exp(-k * t) + (1 - a) * exp(-k * b * t),
        "verma",
        lambda a, k, g: [(a, k, g / k)],
        "k b",
        same_curve=True,
    ),
    "two_term": Law(
        "MR = a·exp(−k0·t) + b·exp(−k1·t)",
        lambda t, a, k0, b, k1: a * exp(-k0 * t) + b * exp(-k1 * t),
        "verma",
        lambda a, k, g: [(a, k, 1 - a, g)],
        "k0 k1",
    ),
    "modified_henderson_pabis": Law(
        "MR = a·exp(−k·t) + b·exp(−g·t) + c·exp(−h·t)",
        lambda t, a, k, b, g, c, h: a * exp(-k * t) + b * exp(-g * t) + c * exp(-h * t),
        "two_term",
        lambda a, k0, b, k1: [(a, 0.9 * k0, b / 2, k1 / 2, b / 2, 3 * k1)],
        "k g h",
    ),
}
