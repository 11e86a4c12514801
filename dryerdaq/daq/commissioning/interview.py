"""What a bare `init` asks in a terminal, and its search for a balance."""

import sys
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor

from dryerdaq.analysis.dryers import dryer_names
from dryerdaq.daq.commissioning import listing
from dryerdaq.daq.commissioning.first_config import BALANCES, SIMULATED, WiredBalance, named_balance
from dryerdaq.daq.commissioning.scan import Scan, describe_link, links_to_try
from dryerdaq.daq.present.terminal import columns, printable
from dryerdaq.errors import DryerdaqError, InputError

_USUAL_LINKS = 5  # the makers' factory settings come first, and take a few seconds each
_REPLY_S = 0.1
_SURVEY_S = 2.4  # enough to tell a sketch from a balance
_BY_HAND, _OTHER, _SEARCH = "none", "other", "search"


def ask(question: str, default: str) -> str:
    """On standard error, since standard output holds the result alone."""
    print(f"{question} [{default}]: ", end="", file=sys.stderr, flush=True)
    if not (answer := sys.stdin.readline()):
        raise InputError("there was no answer, so nothing was written. Run `dryerdaq init` again.")
    return answer.strip().strip("\"'") or default


def ask_for_dryer() -> str:
    return _choose("Which kind of dryer is it?", dict.fromkeys(dryer_names(), ""), "batch")


def ask_for_balance() -> WiredBalance | None:
    ports = dict(listing.serial_ports())
    # Linux also lists ports that are only a chip's name, with nothing to describe them.
    likely = [port for port, device in ports.items() if not device.endswith("n/a")]
    findings: dict[str, WiredBalance | str] = {}
    question = f"Look for a balance on {', '.join(likely)}? This only asks for readings. y or n"
    if likely and ask(printable(question), "y").lower().startswith("y"):
        _say("Looking. This can take half a minute.")
        with ThreadPoolExecutor(len(likely)) as pool:
            findings = dict(zip(likely, pool.map(look_on, likely), strict=True))
    options = {port: f"{device}{_seen(findings.get(port))}" for port, device in ports.items()}
    options |= {
        _BY_HAND: "no balance is connected to this computer",
        SIMULATED: "try it on a simulated balance",
        _OTHER: "type another port",
    }
    found = next((port for port, it in findings.items() if isinstance(it, WiredBalance)), _BY_HAND)
    while (port := _choose("Where is the balance?", options, found)) != _BY_HAND:
        if port == SIMULATED:
            return WiredBalance(next(iter(BALANCES)), None)
        if port == _OTHER:
            port = ask("The port, like COM3, /dev/ttyUSB0 or tcp://HOST:PORT", "COM3")
        try:
            if balance := _balance_on(port, findings.pop(port, None)):
                return balance
        except InputError as error:
            _say(str(error).removeprefix("--"))
    return None


def look_on(port: str, links: int | None = _USUAL_LINKS) -> WiredBalance | str:
    """The balance that answers there, or else what was seen. `links` None tries every setting."""
    scan = Scan([1], _REPLY_S, _say if links is None else lambda _: None, _SURVEY_S)
    tried = links_to_try(port, (), ())[:links]
    try:
        found = next(scan.run(tried), None)
    except DryerdaqError as error:
        return str(error).removeprefix(f"{port}: ").rstrip(".")
    if found is None:
        return "nothing known answers"
    if found.driver not in BALANCES:
        return f"no balance, but a `{found.driver}` instrument. `dryerdaq scan` gives its config"
    return WiredBalance(found.driver, found.bus, found.keys)


def _balance_on(port: str, finding: WiredBalance | str | None) -> WiredBalance | None:
    if finding is None:
        _say("Looking. This can take half a minute.")
        finding = look_on(port)
    options = {name: kind.title for name, kind in BALANCES.items()}
    options |= {_SEARCH: "try every baud rate, which takes minutes", "back": "choose another port"}
    while isinstance(finding, str):
        answer = _choose(f"{port}: {finding}. Which balance will be there?", options, "back")
        if answer != _SEARCH:
            return named_balance(answer, port) if answer in BALANCES else None
        finding = look_on(port, None)
    _say(port + _seen(finding))
    return finding


def _seen(finding: WiredBalance | str | None) -> str:
    if isinstance(finding, WiredBalance) and finding.bus:
        return f": a balance answers ({finding.driver}, {describe_link(finding.bus)})"
    return f": {finding}" if finding else ""


def _choose(question: str, options: Mapping[str, str], default: str) -> str:
    """An option, by its number or its name."""
    numbered = {str(number): name for number, name in enumerate(options, 1)}
    rows = [(number, name, options[name]) for number, name in numbered.items()]
    print(f"\n{printable(question)}\n{columns(rows, '  ')}", file=sys.stderr)
    known = numbered | {name.lower(): name for name in options}
    while (answer := ask("Type a number or a name", default).lower()) not in known:
        _say(f"That is not in the list. Type a number from 1 to {len(options)}.")
    return known[answer]


def _say(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)
