"""The daemon with its web server."""

import gc
import logging
import threading
from collections import deque
from functools import partial

from dryerdaq.daq.archive.by_hand import ByHand
from dryerdaq.daq.archive.keeper import Keeper
from dryerdaq.daq.config.document import flattened
from dryerdaq.daq.config.load import Config, load_config
from dryerdaq.daq.runs.timebase import Timebase
from dryerdaq.daq.service.daemon import HOUSEKEEPING_S, Daemon, running
from dryerdaq.daq.service.status import status_of
from dryerdaq.daq.web.served import Served
from dryerdaq.daq.web.server import serving
from dryerdaq.errors import InputError
from dryerdaq.portable import on_hangup, tell_systemd

log = logging.getLogger(__name__)


def served(daemon: Daemon) -> Served:
    return Served(
        config=daemon.config,
        recorder=daemon.recorder,
        operations=daemon.operations,
        corrections=daemon.corrections,
        by_hand=ByHand(daemon.config, daemon.recorder, daemon.corrections),
        keeper=Keeper(daemon.runs, daemon.config.site, daemon.recorder),
        resend=daemon.resend,
        status=partial(status_of, daemon),
        failures=daemon.health.failures,
    )


def serve(config: Config, timebase: Timebase, stop: threading.Event) -> None:
    """Run the daemon and its web server until `stop` is set."""
    for warning in config.warnings():
        log.warning("%s", warning)
    hangups: deque[bool] = deque(maxlen=1)
    on_hangup(lambda: hangups.append(True))
    token = config.web.token.read() if config.web.token else None
    with running(config, timebase, stop) as daemon, serving(served(daemon), token) as url:
        gc.freeze()  # what was imported stays for good, so the collector need not walk it
        log.info("Logging to %s. The live page is at %s", config.data_dir, url)
        tell_systemd(f"READY=1\nSTATUS=Live page at {url}")
        while not stop.wait(HOUSEKEEPING_S):
            daemon.keep_house()
            if hangups:
                hangups.clear()
                _answer_hangup(daemon)
        tell_systemd("STOPPING=1")
        log.info("Stopping. Open runs resume at the next start.")


def _answer_hangup(daemon: Daemon) -> None:
    """Check the config, but apply nothing: a dropped SSH login sends SIGHUP too."""
    path = daemon.config.path
    try:
        before, now = (flattened(each.document) for each in (daemon.config, load_config(path)))
    except InputError as error:
        log.error("SIGHUP: logging goes on, but the next start would fail: %s", error)
        return
    # Keys alone are named, as a value may be a secret.
    if keys := ", ".join(key for key in before | now if before.get(key) != now.get(key)):
        message = (
            f"The config was edited ({keys}) and is valid, but SIGHUP does not apply it. Restart "
            "the daemon for that; open runs resume."
        )
        daemon.recorder.announce("config", message, {"key": keys})
    else:
        log.info("SIGHUP: %s has not changed. Logging goes on.", path)
