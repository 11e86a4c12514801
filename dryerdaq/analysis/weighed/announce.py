"""Puts a call of a period into words."""

from dryerdaq.analysis.model import Event, Period
from dryerdaq.analysis.periods.calls import Call
from dryerdaq.analysis.periods.moisture import Basis
from dryerdaq.analysis.periods.plateau import Ending, Plateau
from dryerdaq.analysis.weighed.live import Live
from dryerdaq.analysis.wording import duration, figure

_NAMES = {
    Period.WARM_UP: "warm-up",
    Period.CONSTANT_RATE: "constant rate",
    Period.FALLING_RATE: "falling rate",
    Period.EQUILIBRIUM: "equilibrium",
}
_WHY_WITHDRAWN = {
    Period.CONSTANT_RATE: "it did not last long enough to be a period",
    Period.FALLING_RATE: "the rate has held since",
    Period.EQUILIBRIUM: "the load is drying again",
}


def period_event(call: Call, now: float, facts: list[str], ended_by: Ending | None) -> Event:
    """For any dryer. `ended_by` is of the latest constant-rate period."""
    details: dict[str, float | str | None] = {"to": call.to.value, "from": call.before.value}
    if call.withdrawn:
        message = (
            f"The call of {_NAMES[call.withdrawn]} is withdrawn: {_WHY_WITHDRAWN[call.withdrawn]}. "
            f"The period is {_NAMES[call.to]}."
        )
        details["withdrawn"] = call.withdrawn.value
        return Event("period_withdrawn", call.at_s, now, message, details)
    if ended_by and call.before is Period.CONSTANT_RATE:
        details["ended_by"] = ended_by.value
    name = "settling to changed conditions" if call.to is Period.WARM_UP else _NAMES[call.to]
    message = f"{name.capitalize()} since {duration(call.at_s)}: {', '.join(facts)}."
    return Event("period", call.at_s, now, message, details)


def announce(call: Call, now: float, live: Live, plateau: Plateau | None, basis: Basis) -> Event:
    rate = live.rate.interval if live.rate else None
    if plateau and call.to is Period.CONSTANT_RATE:
        rate = plateau.rate
    facts = [basis.rate_text(rate.value) if rate else "no rate"]
    if plateau and plateau.ended_by and call.before is Period.CONSTANT_RATE:
        facts[0] += f" after a constant {basis.rate_text(plateau.rate.value)}"
        if critical := basis.critical_moisture(plateau):
            value, low, high = map(figure, critical)
            facts.append(f"critical moisture {value} kg/kg ({low} to {high})")
    if plateau and live.plateau_h is not None:
        past = "" if call.to is Period.CONSTANT_RATE else " at the constant rate"
        facts.append(f"h {figure(live.plateau_h)} W/m²K{past}")
    elif (h := live.fields.get("h_energy_balance_w_m2k")) is not None:
        facts.append(f"h {figure(float(h))} W/m²K by the energy balance")
    return period_event(call, now, facts, plateau.ended_by if plateau else None)
