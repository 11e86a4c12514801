"""Tare and zero: the only things that are ever written to an instrument."""

from contextlib import suppress
from time import monotonic

from dryerdaq.drivers.links.line import Line, NoAnswerError
from dryerdaq.drivers.links.port import PortError
from dryerdaq.drivers.protocol import GarbledError, Protocol
from dryerdaq.drivers.readings import Reading

SETTLING_S = 10.0
_NEAR_ZERO_G = 0.5


def carry_out(line: Line, balance: Protocol, action: str) -> str | None:
    """Have a balance tare or zero. The reason if it did not."""
    command = balance.command(action)
    try:
        before = None
        with suppress(GarbledError):  # as when it shows only gross, which a tare cures
            before = _weigh(line, balance).value if command.reply_optional else None
        for refusal in line.ask(command).values():
            return refusal.reason
        return _watch(line, balance, before) if command.reply_optional else None
    except (GarbledError, NoAnswerError, PortError) as error:
        return str(error)


def _watch(line: Line, balance: Protocol, before: float | None) -> str | None:
    """A make that obeys in silence also ignores in silence, so look at what it shows."""
    near_zero = max(abs(before or 0.0) / 10, _NEAR_ZERO_G)
    deadline = monotonic() + SETTLING_S
    while True:
        line.progress = monotonic()
        try:
            mass, _, reason = _weigh(line, balance)
        except (NoAnswerError, GarbledError) as error:  # some fall silent while they settle
            mass, reason = None, str(error)
        if mass is not None and abs(mass) <= near_zero:
            return None
        if monotonic() > deadline or line.closing.wait(0.2):
            return reason or f"it still shows {mass:g} g. It may yet obey, once the pan settles"


def _weigh(line: Line, balance: Protocol) -> Reading:
    return next(iter(line.ask(balance.queries(line.config.carrier)[0]).values()))
