"""The daemon with its web server."""

import gc
import logging
import threading
from functools import partial

from dryerdaq.daq.config.load import Config
from dryerdaq.daq.runs.timebase import Timebase
from dryerdaq.daq.service import systemd
from dryerdaq.daq.service.daemon import HOUSEKEEPING_S, Daemon, running
from dryerdaq.daq.service.status import status_of
from dryerdaq.daq.web.served import Served
from dryerdaq.daq.web.server import serving

log = logging.getLogger(__name__)


def served(daemon: Daemon) -> Served:
    return Served(
        config=daemon.config,
        recorder=daemon.recorder,
        operations=daemon.operations,
        corrections=daemon.corrections,
        resend=daemon.resend,
        status=partial(status_of, daemon),
        failures=daemon.health.failures,
    )


def serve(config: Config, timebase: Timebase, stop: threading.Event) -> None:
    """Run the daemon and its web server until `stop` is set."""
    for warning in config.warnings():
        log.warning("%s", warning)
    token = config.web.token.read() if config.web.token else None
    with running(config, timebase, stop) as daemon, serving(served(daemon), token) as url:
        gc.freeze()  # what was imported stays for good, so the collector need not walk it
        log.info("Logging to %s. The live page is at %s", config.data_dir, url)
        systemd.notify(f"READY=1\nSTATUS=Live page at {url}")
        while not stop.wait(HOUSEKEEPING_S):
            daemon.keep_house()
        systemd.notify("STOPPING=1")
        log.info("Stopping. Open runs resume at the next start.")
