"""What the web server is handed: all that it may read of the daemon, or ask of it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from dryerdaq.daq.archive.by_hand import ByHand
from dryerdaq.daq.archive.keeper import Keeper
from dryerdaq.daq.config.load import Config
from dryerdaq.daq.runs.correction import Corrections
from dryerdaq.daq.runs.operations import Operations
from dryerdaq.daq.runs.recorder import Recorder


@dataclass(frozen=True, slots=True)
class Served:
    config: Config
    recorder: Recorder
    operations: Operations
    corrections: Corrections
    by_hand: ByHand
    keeper: Keeper
    resend: Callable[[str], None]
    status: Callable[[], dict[str, Any]]
    failures: Callable[[], list[str]]
    """Why samples are not being stored. Empty when they are."""
