"""A run's Buckingham-Pi groups (Wami and Ibrahim, Eqs. 15 to 17 and Table 4)."""

from dataclasses import dataclass

from dryerdaq.analysis.declared import result
from dryerdaq.analysis.physics import nusselt, properties
from dryerdaq.analysis.results import RunResults


@dataclass(frozen=True, kw_only=True)
class PiGroups:
    pi_1: float = result("π1 = k/(ρ·v·D·c_p)")
    pi_2: float = result("π2 = µ/(ρ·v·D)")
    pi_3: float | None = result("π3 = h/(ρ·v·c_p), with the measured h")
    pi_3_dittus_boelter: float | None = result("π3, with the h of Dittus-Boelter")
    conductivity_w_mk: float = result("k in π1", "W/mK")
    alpha: float | None = result("α that makes the Pi model agree with Dittus-Boelter")


def pi_groups(results: RunResults, product_conductivity: float | None) -> PiGroups | None:
    """The paper's k is the product's. Without that, it is the air's."""
    flow = results.flow
    if not (flow and flow.reynolds and flow.prandtl and flow.reynolds_length_m):
        return None
    of_air = properties.air_conductivity(flow.air_temperature_c or 0.0)
    capacity = flow.reynolds * flow.prandtl * of_air / flow.reynolds_length_m  # ρ·v·c_p
    conductivity = product_conductivity or of_air
    h = {method: each.value_w_m2k.value for method, each in results.h.items()}
    measured, pipe, model = map(h.get, (flow.h_method or "", "dittus_boelter", "pi_model"))
    return PiGroups(
        pi_1=conductivity / flow.reynolds_length_m / capacity,
        pi_2=1 / flow.reynolds,
        pi_3=measured and measured / capacity,
        pi_3_dittus_boelter=pipe and pipe / capacity,
        conductivity_w_mk=conductivity,
        alpha=nusselt.PI_MODEL_FACTOR * pipe / model if pipe and model else None,
    )
