"""The config that `init` writes: for one balance, or for weighing by hand. It needs no editing."""

import json
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field

from pydantic import ValidationError

from dryerdaq.analysis.dryers import dryer_kind
from dryerdaq.daq.config.shipped import example_config
from dryerdaq.drivers.config import BusConfig, refusal
from dryerdaq.drivers.protocols import PROTOCOLS
from dryerdaq.drivers.protocols.balances import Balance
from dryerdaq.errors import InputError, suggest

SIMULATED = "simulated"
"""In place of a port."""
BALANCES = {name: kind for name, kind in PROTOCOLS.items() if issubclass(kind, Balance)}

_COMMENT_COLUMN = 34
_OF_THE_RUN = re.compile(r"(# )?(dryer|schedule|autostart|stop_\w+) *=")
_OF_THE_LOAD = """
# All of these are optional. Give them here for every run, with `start --set` for one run, or
# afterwards with `correct`. Remove the # and write your own value.
# dry_mass = "24.6 g"              # for the moisture; or give initial_moisture_wb = "85 %"
# target_moisture_wb = "12 %"      # for the time left
# area = "264 cm2"                 # every face that the air dries, for the flux and h
# tare = "149.4 g"                 # the empty tray, if you do not tare the balance
"""


@dataclass(frozen=True)
class WiredBalance:
    driver: str
    bus: BusConfig | None
    """None for a simulated one."""
    keys: Mapping[str, object] = field(default_factory=dict)


def named_balance(driver: str, port: str) -> WiredBalance:
    if driver not in BALANCES:
        raise InputError(f"--balance: {driver!r} is no balance. {suggest(driver, BALANCES)}")
    try:
        bus = None if port == SIMULATED else BusConfig(port=port)
    except ValidationError as error:
        raise InputError(f"--{refusal(error)}") from None
    if bus and bus.scheme not in ("serial", "tcp", "rtu+tcp"):
        raise InputError("--port: such a balance needs a serial port, or tcp://HOST:PORT.")
    return WiredBalance(driver, bus)


def weighs_a_tray(dryer: str) -> bool:
    """Whether weighings alone give this kind of dryer its results."""
    kind = dryer_kind(dryer)
    return "mass" in kind.needs_one_of and not kind.needs_too


def first_config(dryer: str, balance: WiredBalance | None) -> str:
    """The top level, the rig's name and its schedule are those of the dryer's example."""
    example = example_config(dryer).read_text(encoding="utf-8")
    ((name, rig),) = tomllib.loads(example)["rig"].items()
    of_the_run = filter(_OF_THE_RUN.match, example[example.index("[rig.") :].splitlines())
    lines = [
        f"# A {dryer} dryer, " + ("with a balance." if balance else "weighed by hand."),
        "# Start it with `dryerdaq serve`. To see how to add thermometers and other instruments,",
        f"# write a full example with `dryerdaq init example --dryer {dryer} --example`.",
        "",
        example[example.index("site =") : example.index("[bus.")].rstrip(),
        "",
        *(_tables(balance) if balance else ()),
        f"[rig.{name}]",
        # Whoever weighs by hand is there to decide when the run is over.
        *(line for line in of_the_run if balance or "stop_at_equilibrium" not in line),
        _OF_THE_LOAD if weighs_a_tray(dryer) else "",
    ]
    if balance:
        role = next(role for role, channel in rig["inputs"].items() if channel == "balance.mass")
        lines += [f"[rig.{name}.inputs]", f'{role} = "balance.mass"']
    return "\n".join(lines).rstrip() + "\n"


def _tables(balance: WiredBalance) -> list[str]:
    keys = [_line(key, value) for key, value in {"driver": balance.driver, **balance.keys}.items()]
    if (bus := balance.bus) is None:
        simulated = _line("simulated", True, "its readings are not measurements")
        return ["[instrument.balance]", *keys, simulated, ""]
    lines, factory = ["[bus.scale]", _line("port", bus.port)], BALANCES[balance.driver]
    if bus.scheme == "serial":
        baud = _line("baud", bus.baud or factory.baud, "these two must match the balance's menu")
        lines += [baud, _line("framing", bus.framing or factory.framing)]
    return [*lines, "", "[instrument.balance]", 'bus = "scale"', *keys, ""]


def _line(key: str, value: object, comment: str = "") -> str:
    line = f"{key} = {json.dumps(value, ensure_ascii=False)}"
    return f"{line:{_COMMENT_COLUMN}} # {comment}" if comment else line
