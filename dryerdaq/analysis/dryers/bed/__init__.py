"""The through-circulation bed of Molnár and Szentgyörgyi, analysed from its air alone.

The paper's equations are in `formulas`. See docs/dryers/bed.md.
"""

from dryerdaq.analysis.dryers.bed.analysis import BedAnalysis
from dryerdaq.analysis.dryers.bed.declarations import RESULTS, ROLES, BedSettings
from dryerdaq.analysis.dryers.bed.results import BedResults
from dryerdaq.analysis.kind import DryerKind, Stage

KIND = DryerKind(
    name="bed",
    settings=BedSettings,
    roles=ROLES,
    results=RESULTS,
    run_results=BedResults,
    schedule=(Stage(every_s=60.0),),
    start=BedAnalysis,
    needs_one_of=("outlet_humidity", "outlet_wet_bulb"),
    needs_too=(
        ("air_temperature",),
        ("wet_bulb", "humidity", "ambient_humidity"),
        ("outlet_temperature",),
    ),
    events=(
        "wet_bulb_mismatch",
        "outlet_drier",
        "balance_mismatch",
        "flow_mismatch",
        "target_possible",
    ),
)
