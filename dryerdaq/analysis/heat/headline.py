"""Chooses the h that a run leads with: the first method, in order of merit, whose premise holds."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from dryerdaq.analysis.results import HEstimate, RunResults

Results = TypeVar("Results", bound=RunResults)

BROKEN_PREMISES = {
    "other_heat": "heat arrives besides convection",
    "shrinkage": "the load shrinks",
    "wet_bulb_rises": "the wet bulb's wick dried",
    "surface_not_steady": "the surface's temperature was not steady",
    "surface_may_be_dry": "the surface is so far above the wet bulb that it may be dry",
    "mostly_warming": "much of the heat warmed a load of unknown heat capacity",
    "evaporation": "evaporation takes part of the heat",
    "poor_fit": "the heating curve is not one exponential",
    "air_unsteady": "the air's temperature moved",
    "lag": "the load's inside may trail its surface",
    "properties_out_of_range": "the load's properties are not known in such hot air",
    "too_little_steam": "the steam is too little for the water that is evaporated",
    "moisture_rises": "the moisture rises along the rim",
    "not_adiabatic": "the air does not leave the bed on its adiabatic line",
}
"""The flags that keep an h from leading, each with what it means. Any other flag is a caution."""


def broken_premise(h: HEstimate) -> str | None:
    """The first such flag of `h`."""
    return next((flag for flag in h.flags if flag in BROKEN_PREMISES), None)


def with_headline(results: Results, merits: Mapping[str, str]) -> Results:
    """`merits` has the methods that may lead, best first, each with why it can be trusted."""
    passed_over: list[str] = []
    for method, merit in merits.items():
        if (h := results.h.get(method)) is None:
            continue
        if (flag := broken_premise(h)) is None:
            reason = " ".join([merit, *passed_over])
            return replace(results, headline_h=method, headline_h_reason=reason)
        passed_over.append(f"Not {method}: {BROKEN_PREMISES[flag]}.")
    none = "No method holds for this run." if passed_over else "No method measured h in this run."
    return replace(results, headline_h=None, headline_h_reason=" ".join([none, *passed_over]))
