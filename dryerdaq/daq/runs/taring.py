"""Keeps a tray from being taken off twice: by the balance's own tare, and by the `tare` setting."""

import math
from collections.abc import Mapping
from typing import Any

from dryerdaq.daq.config.rigs import Rig
from dryerdaq.daq.config.settings import changed, parse_settings
from dryerdaq.daq.runs.recorder import Recorder
from dryerdaq.daq.store.records import EventRecord
from dryerdaq.errors import InputError

_EMPTY_PAN_G = 0.5  # how far an empty pan drifts from 0
_EMPTY_PAN_OF_TRAY = 0.1  # and less than this of the tray, for a very light one


def tare_setting_g(rig: Rig, overrides: Mapping[str, Any] | None = None) -> float:
    settings = parse_settings(rig.kind, changed(rig.settings, overrides or {}))
    return 1000 * (getattr(settings, "tare", None) or 0.0)


class ZeroShifts:
    """How far `tare` has moved the zero of each rig's balance since its setting last held.

    A balance forgets its tare when it is switched off, so the setting is doubted, never adjusted.
    """

    def __init__(self, recorder: Recorder, rigs: Mapping[str, Rig]) -> None:
        self._recorder = recorder
        last = {name: recorder.runs.last_event(f"tare {name}") for name in rigs}
        self._shifts: dict[str, float | None] = {
            name: event.details["shift_g"] if event else 0.0 for name, event in last.items()
        }
        """In g. None is by an unknown amount."""

    def in_doubt(self, rig: Rig) -> bool:
        return self._shifts[rig.name] != 0 and tare_setting_g(rig) != 0

    def tared(self, rig: Rig, reading_g: float | None) -> None:
        """The rig's balance was tared or zeroed while it showed `reading_g`."""
        drift_g = min(_EMPTY_PAN_G, _EMPTY_PAN_OF_TRAY * abs(tare_setting_g(rig)))
        shift_g = self._shifts[rig.name]
        if reading_g is None or shift_g is None:
            self._keep(rig, None)
        elif abs(reading_g) > drift_g:
            self._keep(rig, shift_g + reading_g if abs(shift_g + reading_g) > drift_g else 0.0)

    def check(self, rig: Rig, overrides: Mapping[str, Any]) -> None:
        if "tare" not in overrides and self.in_doubt(rig):
            typed = rig.settings["tare"]
            raise InputError(
                f"rig.{rig.name}.tare is {typed}, but the balance has been tared with a load on "
                'it, so the tray would be taken off twice. Start with --set "tare=0 g" if it reads '
                f'0 with the empty tray, or with --set "tare={typed}" if it reads that again. If '
                "you always tare it, take `tare` out of the config."
            )

    def started(self, rig: Rig, overrides: Mapping[str, Any]) -> None:
        """A run that was given the config's own value confirms it."""
        given = "tare" in overrides and self.in_doubt(rig)
        if given and math.isclose(tare_setting_g(rig, overrides), tare_setting_g(rig)):
            self._keep(rig, 0.0)

    def _keep(self, rig: Rig, shift_g: float | None) -> None:
        news = "holds again" if shift_g == 0 else "is in doubt, as the balance was tared"
        message = f"The setting rig.{rig.name}.tare {news}."
        with self._recorder.turn() as now:
            self._shifts[rig.name] = shift_g
            what = ("tare", self._recorder.timebase.wall_ns(now), message, {"shift_g": shift_g})
            self._recorder.journal.add_event(EventRecord(*what, rig.name, alarm=f"tare {rig.name}"))
