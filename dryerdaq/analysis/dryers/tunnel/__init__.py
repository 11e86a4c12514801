"""The tunnel dryer of Jurendić and others. See docs/dryers/tunnel.md."""

from dryerdaq.analysis.dryers.tunnel.run import TunnelResults, TunnelRun
from dryerdaq.analysis.dryers.tunnel.settings import TunnelSettings
from dryerdaq.analysis.heat.duct import DUCT_RESULTS, DUCT_ROLES, correlation_results
from dryerdaq.analysis.heat.watch import HEAT_EVENTS
from dryerdaq.analysis.kind import DryerKind, Result, Stage
from dryerdaq.analysis.weighed import LOAD_RESULTS, LOAD_ROLES

KIND = DryerKind(
    name="tunnel",
    settings=TunnelSettings,
    roles=(*LOAD_ROLES, *DUCT_ROLES),
    results=(
        *LOAD_RESULTS,
        *DUCT_RESULTS,
        Result("heating_coefficient_per_s", "Heating coefficient", "1/s"),
        Result("lag_factor", "Lag factor"),
        Result("dincer", "Dincer number"),
        Result("h_heating_slope_w_m2k", "h from the heating slope", "W/m²K"),
        *correlation_results("dincer", "Nu(Di)"),
        *correlation_results("re_pr", "Nu(Re, Pr)"),
        *correlation_results("re_pr_di", "Nu(Re, Pr, Di)"),
    ),
    run_results=TunnelResults,
    schedule=(Stage(every_s=60.0, for_s=3600.0), Stage(every_s=300.0)),
    start=TunnelRun,
    needs_one_of=("mass", "moisture", "product_temperature"),
    events=("heated", *HEAT_EVENTS),
)
