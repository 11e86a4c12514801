"""Bodies that dry by diffusion, solved by finite volumes. No series and no root is used."""

from functools import cache

import numpy as np

CELLS = 80


@cache
def _modes(power, biot):
    """Shells that get thinner towards the surface, each exchanging water with its neighbours."""
    faces = np.sin(np.linspace(0, np.pi / 2, CELLS + 1))
    centres, volumes = (faces[1:] + faces[:-1]) / 2, np.diff(faces ** (power + 1)) / (power + 1)
    between = faces[1:-1] ** power / np.diff(centres)
    to_air = 1 / (1 - centres[-1] + 1 / biot)
    flows = np.diag(np.append(between, to_air) + np.append(0, between))
    flows -= np.diag(between, 1) + np.diag(between, -1)
    root = np.sqrt(volumes)
    rates, vectors = np.linalg.eigh(flows / np.outer(root, root))
    return rates, (root @ vectors) ** 2 / volumes.sum()


def water_left(shape, fourier, biot):
    """The mean moisture ratio. The shells' linear equations are stepped in time exactly."""
    rates, shares = _modes({"cylinder": 1, "sphere": 2}.get(shape, 0), biot)
    left = np.exp(-np.outer(fourier, rates)) @ shares
    return left**3 if shape == "cube" else left


def fourier_at(shape, biot, left):
    """The Fourier number at which this share of the free water is left."""
    fourier = np.geomspace(1e-4, 1e3, 300)
    return float(np.interp(-left, -water_left(shape, fourier, biot), fourier))


def warm_time(time, constant, first_share):
    """The time that a load which was warm from the start needs to dry as far.

    This one's temperature rises with a time `constant`, and ln D in step with it (Arrhenius).
    """
    fine = np.linspace(0, time[-1], 20_001)
    share = first_share ** np.exp(-(fine[1:] + fine[:-1]) / 2 / constant)
    return np.interp(time, fine, np.append(0, np.cumsum(share * np.diff(fine))))
