"""Commands that set the daemon up and run it."""

import sys
import time

import typer

from dryerdaq.daq.cli.shared import (
    DEFAULT_CONFIG,
    ConfigArgument,
    ConfigFlag,
    ConfigOption,
    named_config,
    stop_on_signals,
)
from dryerdaq.daq.present.terminal import printable
from dryerdaq.errors import DryerdaqError, InputError
from dryerdaq.portable import on_hangup

commands = typer.Typer()


@commands.command()
def check(config: ConfigArgument = None, flag: ConfigFlag = None) -> None:
    """Check a config, without opening a port or reaching a server."""
    from dryerdaq.daq.config.load import load_config
    from dryerdaq.daq.forward.alerts.receiver import Receiver

    config = named_config(config, flag)
    loaded = load_config(config)
    for route in loaded.routes:
        Receiver(route)
    influx_secret = loaded.influx.secret if loaded.influx else None
    for secret in (loaded.web.token, influx_secret, *loaded.bus_passwords()):
        if secret:
            secret.read()
    for warning in loaded.warnings() + loaded.service_warnings():
        print(f"warning: {warning}", file=sys.stderr)
    print(f"{config} is valid.")
    for rig in loaded.rigs.values():
        stages = [
            f"every {stage.every_s:g} s "
            + (f"for {stage.for_s:g} s" if stage.for_s else "until stopped")
            for stage in rig.schedule
        ]
        stages[-1] += " or at equilibrium" * rig.stop_at_equilibrium
        fields = ", ".join(wired.field for wired in rig.inputs) or "values entered by hand"
        print(f"{rig.name}: {rig.kind.name} dryer; {', then '.join(stages)}; records {fields}")


@commands.command()
def serve(config: ConfigArgument = None, flag: ConfigFlag = None) -> None:
    """Run the daemon: poll, store, analyse, forward and alert, until it is stopped."""
    stop = stop_on_signals()
    on_hangup(lambda: None)  # a dropped SSH login must not end the start
    from dryerdaq.daq.config.load import load_config
    from dryerdaq.daq.runs.timebase import Timebase
    from dryerdaq.daq.service import systemd
    from dryerdaq.daq.service.serve import serve as serve_until
    from dryerdaq.drivers.clock import Clock

    systemd.log_to_stderr()
    serve_until(load_config(named_config(config, flag)), Timebase(Clock()), stop)


@commands.command("alert-test")
def alert_test(config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Send a test alert to each receiver, and say which took it."""
    from concurrent.futures import ThreadPoolExecutor

    from dryerdaq.daq.config.load import load_config
    from dryerdaq.daq.forward.alerts.receiver import Receiver
    from dryerdaq.daq.store.records import EventRecord

    loaded = load_config(config)
    receivers = [Receiver(route) for route in loaded.routes]
    if not receivers:
        raise InputError(f'{config} has no receiver. Add an [[alert]] with url = "...".')
    event = EventRecord("test", time.time_ns(), "This is a test. Alerts will arrive here.")
    with ThreadPoolExecutor() as pool:
        taken = list(pool.map(lambda receiver: receiver.send(event, loaded.site), receivers))
    for receiver, sent in zip(receivers, taken, strict=True):
        print(printable(f"{receiver.label}: {'sent' if sent else 'FAILED'}"))
    if not all(taken):
        raise DryerdaqError(
            f"{taken.count(False)} of {len(taken)} receivers could not be reached or refused the "
            "alert. Check the URL, its credentials and the network."
        )
