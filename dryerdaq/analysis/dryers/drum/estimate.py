"""An operation of the drum as the flat fields of an estimate."""

from dryerdaq.analysis.declared import live_fields
from dryerdaq.analysis.dryers.drum import rim
from dryerdaq.analysis.dryers.drum.declarations import H_METHODS
from dryerdaq.analysis.dryers.drum.formulas import dry_basis
from dryerdaq.analysis.dryers.drum.operation import Operation
from dryerdaq.analysis.dryers.drum.summary import HEADLINE, balance_of
from dryerdaq.analysis.heat.headline import broken_premise
from dryerdaq.analysis.model import Estimate
from dryerdaq.analysis.results import HEstimate, headline_fields
from dryerdaq.analysis.uncertainty import as_fields


def describe(operation: Operation) -> Estimate:
    results, inputs, steam = operation.results, operation.inputs, operation.steam
    fields: dict[str, float | str | None] = {
        "steam_absolute_pa": steam.absolute,
        "steam_saturation_c": steam.saturation,
        "steam_superheat_k": steam.superheat,
    }
    fields.update({f"h_{name}_w_m2k": results[name].value for name in H_METHODS if name in results})
    if HEADLINE in results:
        h = HEstimate(value_w_m2k=results[HEADLINE], flags=operation.flags(HEADLINE))
        fields.update({} if broken_premise(h) else headline_fields(HEADLINE, h))
    fields.update(live_fields(balance_of(operation)))
    if "drying_rate" in results and operation.settings.area:
        fields["flux_kg_m2h"] = results["drying_rate"].value * 0.06 / operation.settings.area
    if "outlet_moisture" in inputs:
        outlet = inputs["outlet_moisture"]
        fields.update(moisture_wb=outlet, moisture_db=dry_basis(outlet))
    if "feed_moisture" in inputs:
        fields["feed_moisture_db"] = dry_basis(inputs["feed_moisture"])
    if operation.plateau:
        fields.update(as_fields("critical_travel", "s", operation.plateau.critical_s))
        fields.update(as_fields("critical_moisture", "db", operation.plateau.critical_moisture))
    fields.update(_along_rim(operation))
    return {name: value for name, value in fields.items() if value is not None}


def _along_rim(operation: Operation) -> Estimate:
    fields: Estimate = {}
    last = len(operation.settings.places)
    for point in range(1, last + 1):
        if operation.times:
            fields[f"travel_{point}_s"] = operation.times[point]
        if (role := rim.moisture_role(point, last)) in operation.inputs:
            fields[f"moisture_{point}_db"] = dry_basis(operation.inputs[role])
        for name in ("h_c", "h_r", "h_w"):
            if local := operation.local(name, point):
                fields[f"{name}_{point}_w_m2k"] = local.value
        for name in ("h_com", "u"):
            fields.update(as_fields(f"{name}_{point}", "w_m2k", operation.local(name, point)))
    for stretch in operation.curve:
        fields[f"rate_{stretch.last}_db_s"] = stretch.rate
    for stretch, period in zip(operation.curve, operation.periods, strict=False):
        fields[f"period_{stretch.last}"] = period.value
    return fields
