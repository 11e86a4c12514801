"""The steam-heated drum dryer. It runs continuously, so its drying curve lies along the rim.

The paper's equations are in `formulas`. See docs/dryers/drum.md.
"""

from dryerdaq.analysis.dryers.drum.analysis import DrumAnalysis
from dryerdaq.analysis.dryers.drum.declarations import RESULTS, ROLES, DrumSettings
from dryerdaq.analysis.dryers.drum.results import DrumResults
from dryerdaq.analysis.kind import DryerKind, Stage

KIND = DryerKind(
    name="drum",
    settings=DrumSettings,
    roles=ROLES,
    results=RESULTS,
    run_results=DrumResults,
    schedule=(Stage(every_s=10.0),),
    start=DrumAnalysis,
    needs_one_of=(
        "film_temperature_1",
        "steam_pressure",
        "steam_temperature",
        "condensate",
        "outlet_moisture",
    ),
    events=(
        "steady_state_reached",
        "steady_state_lost",
        "critical_point_moved",
        "outlet_moisture_out_of_band",
        "outlet_moisture_in_band",
        "steam_mismatch",
        "too_little_steam",
    ),
)
