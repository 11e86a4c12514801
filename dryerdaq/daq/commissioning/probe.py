"""Reads each channel once, as the daemon would, and explains what went wrong."""

import shlex
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dryerdaq.daq.commissioning.suggestion import Suggestion
from dryerdaq.daq.commissioning.survey import Survey
from dryerdaq.daq.config.load import Config, load_wiring
from dryerdaq.daq.present.terminal import columns
from dryerdaq.daq.service.simulation import wired_buses
from dryerdaq.drivers.catalog import Instrument
from dryerdaq.drivers.config import BusConfig
from dryerdaq.drivers.links.line import Line, NoAnswerError, with_factory_settings
from dryerdaq.drivers.links.media import link_for, reader_for
from dryerdaq.drivers.links.port import PortError
from dryerdaq.drivers.protocol import GarbledError, Query, quoted
from dryerdaq.drivers.protocols.modbus import Block, BlockQuery, Modbus, Point
from dryerdaq.drivers.protocols.registers import FORMATS, Layout
from dryerdaq.drivers.readings import Quality, Readings

_ORDERS = [("big", "big"), ("little", "big"), ("big", "little"), ("little", "little")]
_KEYED = ("line", "mqtt", "http")
_SHOWN_BYTES = 300


@dataclass
class Findings:
    rows: list[dict[str, Any]] = field(default_factory=list)
    advice: list[str] = field(default_factory=list)
    raw: list[str] = field(default_factory=list)

    @property
    def all_answered(self) -> bool:
        return all(row["quality"] != Quality.NO_ANSWER for row in self.rows)

    def table(self) -> str:
        lines = [("CHANNEL", "VALUE", "UNIT", "QUALITY", "")]
        for row in self.rows:
            value = "-" if row["value"] is None else f"{row['value']:.8g}"
            name = f"{row['instrument']}.{row['channel']}"
            lines.append((name, value, row["unit"], row["quality"], row["reason"] or ""))
        return columns(lines)


def probe(config: Config, raw: bool = False) -> Findings:
    findings = Findings()
    with wired_buses(config, lambda rig: 0.0) as buses:
        for bus, instruments in buses.values():
            _probe_bus(with_factory_settings(bus, instruments), instruments, raw, findings)
    order = list(config.instruments)
    findings.rows.sort(key=lambda row: order.index(row["instrument"]))
    return findings


def unknown_sources(path: Path) -> list[tuple[str, str, BusConfig, bytes]]:
    """The instruments that name no channels yet, each with its bus's name, its bus and request.

    In a config with no instruments, each bus stands for one.
    """
    buses, instruments = load_wiring(path)
    if not instruments:
        return [(f"on_{name}", name, bus, b"") for name, bus in buses.items()]
    return [
        (name, item.bus, buses[item.bus], (item.request or "").encode("latin-1", "replace"))
        for name, item in instruments.items()
        if item.driver in _KEYED
        and item.bus in buses
        and not (item.channel or item.reply or item.simulated)
    ]


def _probe_bus(bus: BusConfig, instruments: list[Instrument], raw: bool, found: Findings) -> None:
    traffic: list[tuple[str, bytes]] = []
    overheard = Survey()
    with closing(link_for(bus, instruments, lambda way, data: traffic.append((way, data)))) as link:
        link.overhear = overheard.hear_message
        asked = [each.protocol.queries(bus.carrier) for each in instruments]
        readers = [reader_for(link, *pair) for pair in zip(instruments, asked, strict=True)]
        for instrument, queries, read in zip(instruments, asked, readers, strict=True):
            traffic.clear()
            garbled, readings = link.garbled, read()
            for name, channel in instrument.channels.items():
                value, quality, reason = readings[name]
                found.rows.append({
                    "instrument": instrument.name, "channel": name, "value": value,
                    "unit": channel.unit, "quality": quality.value, "reason": reason,
                })  # fmt: skip
            qualities = {reading.quality for reading in readings.values()}
            unreadable = link.garbled > garbled and Quality.GOOD not in qualities
            failed = (link.is_open or traffic) and (unreadable or Quality.NO_ANSWER in qualities)
            if instrument.config.simulated:
                found.advice.append(f"{instrument.name} is simulated: this is no measurement.")
            elif other_keys := _other_keys(bus, instrument, readings, traffic, overheard):
                found.advice.append(other_keys)
            elif failed:
                found.advice.append(_what_to_check(bus, instrument, traffic))
            if raw:
                found.raw.append(f"{instrument.name} on {_link(bus)}")
                binary = isinstance(instrument.protocol, Modbus) and bus.framer != "ascii"
                found.raw += _transcript(traffic, binary, in_pieces=bus.medium == "wire")
                if isinstance(link, Line) and isinstance(instrument.protocol, Modbus):
                    found.raw += _decodings(link, instrument.protocol, queries)
                found.raw.append("")


def _other_keys(
    bus: BusConfig,
    instrument: Instrument,
    readings: Readings,
    traffic: list[tuple[str, bytes]],
    survey: Survey,
) -> str | None:
    """Where a channel has no value and may be misnamed, the lines for what did come."""
    if instrument.config.driver not in _KEYED:
        return None
    if bus.medium == "wire":
        survey.hear_bytes(b"".join(data for way, data in traffic if way == "<"))
    came = {(seen.topic, seen.key) for seen in survey.keyed()}
    channels = instrument.protocol.channels
    lacking = (channels[name] for name, reading in readings.items() if reading.value is None)
    if all((channel.topic, channel.key) in came for channel in lacking):
        return None
    suggestion = Suggestion(survey, bus.medium)
    if not suggestion.channels or (instrument.config.reply and "reply" in suggestion.keys):
        return None
    return "\n".join([f"# These lines read what came to {instrument.name}:", *suggestion.lines()])


def _link(bus: BusConfig) -> str:
    if bus.scheme == "serial":
        return f"{bus.port} at {bus.baud} baud, {bus.framing}"
    return "its files" if bus.medium == "file" else bus.place


def _what_to_check(bus: BusConfig, instrument: Instrument, traffic: list[tuple[str, bytes]]) -> str:
    protocol = instrument.protocol
    if bus.medium != "wire":
        return f"{instrument.name} on {_link(bus)}: {protocol.advice}"
    sent, received = (b"".join(data for way, data in traffic if way == side) for side in "><")
    heard = f"it sent {quoted(received)}" if received else "nothing came"
    checks = []
    if received and received == sent:
        checks.append("That is only the request, handed back by the adapter.")
    elif received:
        checks.append("Bytes that make no sense mean a wrong baud rate, framing or driver.")
    if bus.scheme == "serial":
        checks.append("Check its power and cable; RS-232 may need a crossed (null-modem) one.")
        if (protocol.baud, protocol.framing) != (bus.baud, bus.framing):
            checks.append(f"Its usual setting is {protocol.baud} baud, {protocol.framing}.")
    else:
        if isinstance(protocol, Modbus) and bus.scheme == "tcp":
            checks.append("A gateway that passes bytes on unchanged needs rtu+tcp://, not tcp://.")
        elif isinstance(protocol, Modbus):
            checks.append("A Modbus TCP device or gateway needs tcp://, not rtu+tcp://.")
        checks.append('A gateway may need time after connecting: try connect_delay = "1 s".')
    checks.append(protocol.advice)
    checks.append('A slow instrument needs more time on its bus: try timeout = "3 s".')
    checks.append(f"`dryerdaq scan {shlex.quote(bus.port)}` tries other settings and addresses.")
    address = f", address {protocol.address}" if isinstance(protocol, Modbus) else ""
    title = f"{instrument.name} ({instrument.config.driver}{address}) on {_link(bus)}: {heard}."
    return "\n  - ".join([title, *checks])


def _transcript(traffic: list[tuple[str, bytes]], binary: bool, in_pieces: bool) -> list[str]:
    turns: list[tuple[str, bytes]] = []
    for way, data in traffic:
        earlier = turns.pop()[1] if in_pieces and turns and turns[-1][0] == way == "<" else b""
        turns.append((way, earlier + data))
    return [
        f"  {'sent' if way == '>' else 'received':8}  "
        + (data[:_SHOWN_BYTES].hex(" ").upper() if binary else quoted(data, _SHOWN_BYTES))
        for way, data in turns
    ]


def _decodings(line: Line, protocol: Modbus, queries: list[Query]) -> list[str]:
    """Each channel's registers, read as each type in each order."""
    lines = []
    for query in queries:
        if not (isinstance(query, BlockQuery) and query.data):
            continue
        for point in query.block.points:
            if point.name not in protocol.channels or point.name in protocol.on_off:
                continue
            start = 2 * (point.register - query.block.start)
            data = query.data[start : start + max(4, 2 * point.layout.registers)]
            if len(data) < 4:
                data = _with_next_register(line, protocol.address, point) or data
            words = data.hex(" ", 2).upper()
            lines.append(f"  {point.name}: {point.table} register {point.register} holds {words}")
            lines.append(columns(_each_way(data), indent="    "))
    return lines


def _with_next_register(line: Line, address: int, point: Point) -> bytes:
    """In case a 32-bit value was taken for one of 16. Empty if the device has no such register."""
    if point.register == 0xFFFF:
        return b""
    block = Block(point.table, point.register, point.register + 2, [point])
    query = BlockQuery(address, block, line.config.carrier)
    with suppress(GarbledError, NoAnswerError, PortError):
        line.ask(query)
    return query.data


def _each_way(data: bytes) -> list[list[str]]:
    rows = [["type", "as it is", "word_order little", "byte_order little", "both little"]]
    for kind in FORMATS:
        layouts = [Layout(kind, *order) for order in _ORDERS]
        if (size := layouts[0].struct.size) <= len(data):
            numbers = (layout.decode(data[:size]) for layout in layouts)
            rows.append([kind, *(f"{n:.8g}" if layouts[0].is_float else str(n) for n in numbers)])
    return rows
