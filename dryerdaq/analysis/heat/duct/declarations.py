"""The settings, inputs and results that a duct adds to those of a weighed load."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from dryerdaq.analysis.kind import SPEED, Result, Role, setting
from dryerdaq.analysis.settings import LoadSettings
from dryerdaq.errors import InputError

FASTEST_AIR = 200.0
COLDEST_AIR, HOTTEST_AIR = -50.0, 500.0


@dataclass(frozen=True, kw_only=True)
class DuctSettings(LoadSettings):
    air_temperature: float | None = setting(
        "Temperature of the air, used when nothing measures it",
        "degC",
        at_least=COLDEST_AIR,
        at_most=HOTTEST_AIR,
    )
    air_speed: float | None = setting(
        "Air speed at the load, used when nothing measures it", "m/s", above=0, at_most=FASTEST_AIR
    )
    air_speed_factor: float = setting(
        "Air speed at the load for each m/s at the anemometers", default=1.0, above=0, at_most=100
    )
    duct_diameter: float | None = setting(
        "Hydraulic diameter of the duct, the length in Re", "m", at_least=1e-3, at_most=100
    )
    nusselt_length: float | None = setting(
        "The length L in Nu = h·L/k", "m", at_least=1e-5, at_most=100
    )
    nusselt_a: float | None = setting("A of your own Nu = A·Re^B·Pr^C", above=0)
    nusselt_b: float | None = setting("B of your own Nu = A·Re^B·Pr^C")
    nusselt_c: float = setting("C of your own Nu = A·Re^B·Pr^C", default=1 / 3)
    fitted_reynolds: tuple[float, ...] | None = setting(
        "The least and greatest Re that your own constants were fitted to", shape="list", above=0
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.nusselt_a is None) != (self.nusselt_b is None):
            absent = "nusselt_a" if self.nusselt_a is None else "nusselt_b"
            raise InputError(
                f"{absent}: it is missing. Nu = A·Re^B·Pr^C needs both nusselt_a and nusselt_b."
            )
        ends = self.fitted_reynolds
        if ends is not None and (len(ends) != 2 or ends[0] > ends[1]):
            raise InputError(
                "fitted_reynolds: give the least and the greatest, like [9000, 21000]."
            )

    @property
    def fitted_range(self) -> dict[str, tuple[float, float]]:
        """Where the user's own constants hold."""
        ends = self.fitted_reynolds
        return {"reynolds": (ends[0], ends[1])} if ends else {}


def require_all(key: str, table: Mapping[str, float] | None, names: Iterable[str]) -> None:
    """Refuse a table of constants that is given only in part."""
    if table is not None and (absent := [name for name in names if name not in table]):
        raise InputError(
            f"{key}: it lacks {', '.join(absent)}. `dryerdaq correlate` prints the whole line."
        )


def correlation_results(method: str, label: str) -> tuple[Result, Result]:
    """A correlation's h, and how far that is from the measured h."""
    return (
        Result(f"h_{method}_w_m2k", f"h from {label}", "W/m²K"),
        Result(f"{method}_deviation_pct", f"Deviation of {label} from the measured h", "%"),
    )


DUCT_ROLES = (
    Role("air_speed", SPEED, "An anemometer"),
    Role("air_speed_2", SPEED, "A second anemometer, averaged with the first"),
)

DUCT_RESULTS = (
    Result("load_air_speed_m_s", "Air speed at the load", "m/s"),
    Result("reynolds", "Reynolds number"),
    Result("prandtl", "Prandtl number"),
    Result("nusselt", "Nusselt number"),
    *correlation_results("power_law", "your Nu = A·Re^B·Pr^C"),
)
