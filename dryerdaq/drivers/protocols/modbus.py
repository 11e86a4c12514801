"""Any Modbus device, from a map of its registers. Reads are planned once; a poll only executes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import cycle
from operator import call

from dryerdaq.drivers.channel_config import ChannelConfig, Setup, required, whole_number
from dryerdaq.drivers.config import InstrumentConfig
from dryerdaq.drivers.protocol import DoubtError, Protocol, Query
from dryerdaq.drivers.protocols.modbus_frames import BIT_TABLES, Read, TcpRead, words_of_bits
from dryerdaq.drivers.protocols.registers import Layout, unpacker
from dryerdaq.drivers.readings import Quality, Reading, Readings, fault
from dryerdaq.errors import InputError

_REFUSALS = {
    1: "it has no such table: try the other of input and holding",
    2: "it has no such register: addresses count from 0, so a manual's 40001 is holding 0",
    3: "it refuses a read of this size: try a lower max_registers",
    4: "the device has failed",
    6: "the device is busy",
    10: "the gateway has no path to this address",
    11: "the gateway got no answer from this address",
}
_NOT_IN_THIS_TABLE = (1, 2)
_FROM_GATEWAY = (10, 11)
_OF_REGISTERS = {"type", "word_order", "byte_order", "invalid", "valid", "status", "setup"}
_WORD = Layout("uint16")
_FINITE = (-1e38, 1e38)  # just short of the largest float32, which devices send for "no value"
_REMEMBERED_NUMBERS = 16  # a steady 16-bit value wanders among a few, so its readings recur


@dataclass(frozen=True)
class Point:
    """One number in the device's registers."""

    name: str
    table: str
    register: int
    layout: Layout
    invalid: tuple[float, ...] = ()
    scale: float = 1.0
    offset: float = 0.0
    valid: tuple[float, float] = _FINITE

    @property
    def end(self) -> int:
        return self.register + self.layout.registers

    def reader(self) -> Callable[[float], Reading]:
        """A function from its number to its reading. It runs for every value of every poll."""
        (low, high), invalid, offset, good = self.valid, self.invalid, self.offset, Quality.GOOD
        divisor = 1 / self.scale  # 546 / 10 is 54.6, but 546 * 0.1 is not

        def reading(raw: float) -> Reading:
            if low <= raw <= high and raw not in invalid:
                return tuple.__new__(Reading, (raw / divisor + offset, good, None))  # twice as fast
            return fault(f"the instrument sent the fault code {raw:.10g}")

        return lru_cache(_REMEMBERED_NUMBERS)(reading) if self.layout.registers == 1 else reading


@dataclass
class Block:
    """Registers that one request reads."""

    table: str
    start: int
    end: int
    points: list[Point] = field(default_factory=list)


def plan_reads(points: list[Point], max_registers: int, max_gap: int) -> list[Block]:
    """Join neighbours into one read. A register that nobody named may not exist, and be refused."""
    blocks: list[Block] = []
    for point in sorted(points, key=lambda point: (point.table, point.register)):
        if not (
            blocks
            and blocks[-1].table == point.table
            and point.register <= blocks[-1].end + max_gap
            and point.end - blocks[-1].start <= max_registers
        ):
            blocks.append(Block(point.table, point.register, point.end))
        blocks[-1].end = max(blocks[-1].end, point.end)
        blocks[-1].points.append(point)
    return blocks


class BlockQuery(Query):
    timeout_s = 0.5

    def __init__(self, unit: int, block: Block, carrier: str) -> None:
        framing = TcpRead if carrier == "tcp" else Read
        self.block, self._of_bits = block, block.table in BIT_TABLES
        tables = ("holding", "input") if block.table == "either" else (block.table,)
        count = block.end - block.start
        reads = [framing(unit, table, block.start, count, carrier) for table in tables]
        self._reads, self._either, self._answered = cycle(reads), len(reads) > 1, True
        self.read = next(self._reads)
        self.sender, self.gap_s = self.read.sender, self.read.gap_s
        self.channels = [point.name for point in block.points]
        self.data = b""
        """The registers as last read."""
        self._numbers = unpacker([(p.layout, 2 * (p.register - block.start)) for p in block.points])
        self._readers = [point.reader() for point in block.points]

    def request(self) -> bytes:
        if not self._answered:
            self.read = next(self._reads)
        self._answered = False
        return self.read.request()

    def parse(self, received: bytes) -> Readings | None:
        data = self.read.reply(received)
        if data is None:
            return None
        if isinstance(data, int):
            quality = Quality.NO_ANSWER if data in _FROM_GATEWAY else Quality.FAULT
            reason = f"Modbus exception {data}: {_REFUSALS.get(data, 'see the manual')}"
            if self._either and data in _NOT_IN_THIS_TABLE:
                raise DoubtError(reason)
            return dict.fromkeys(self.channels, Reading(None, quality, reason))
        if self._of_bits:
            data = words_of_bits(data)
        self.data, self._answered = data, True
        return dict(zip(self.channels, map(call, self._readers, self._numbers(data))))  # noqa: B905


class Modbus(Protocol):
    name = "modbus"
    title = "Any Modbus device, with its register map in the config"
    clues = ()  # `scan` has a search of its own for these frames, over both kinds of network link
    example = (
        "address = 1",
        'channel.dry = { table = "input", register = 0, type = "int16", scale = 0.1, '
        'unit = "degC", invalid = [0x7FFF] }',
    )
    family = "modbus"
    keys = frozenset({"address", "max_registers", "max_gap"})
    channel_keys = frozenset({
        "table", "register", "type", "word_order", "byte_order",
        "invalid", "valid", "status", "setup", "scale", "offset", "unit",
    })  # fmt: skip
    advice = "Check its address, and try exchanging the RS-485 wires A and B."

    def __init__(self, config: InstrumentConfig) -> None:
        address = 1 if config.address is None else config.address
        self.address = whole_number(address, "address", 0, 255)
        self.max_registers = config.max_registers
        self.channels = dict(config.channel)
        required(self.channels or None, "channel", self.example[-1])
        self.on_off = [name for name, item in self.channels.items() if item.table in BIT_TABLES]
        self.points = {name: _point(name, channel) for name, channel in self.channels.items()}
        for point in self.points.values():
            if point.layout.registers > config.max_registers:
                raise InputError(
                    f"max_registers: {point.name} takes {point.layout.registers} registers, which "
                    "must be read together. Raise it."
                )
        self.statuses = {
            name: (word_at(self.points[name].table, status.register), status.mask)
            for name, channel in self.channels.items()
            if (status := channel.status)
        }
        self.setups = {name: item.setup for name, item in self.channels.items() if item.setup}
        flags = [point for point, _ in self.statuses.values()]
        for setup in self.setups.values():
            flags += (word_at("holding", bits.register) for bits in setup.read)
        points = [*self.points.values(), *dict.fromkeys(flags)]
        self.blocks = plan_reads(points, config.max_registers, config.max_gap)

    def queries(self, carrier: str) -> list[Query]:
        return [BlockQuery(self.address, block, carrier) for block in self.blocks]

    def combine(self, readings: Readings) -> Readings:
        if not (self.statuses or self.setups):
            return readings
        for name, setup in self.setups.items():
            readings[name] = _scaled(readings[name], setup, self.channels[name].offset, readings)
        for name, (point, mask) in self.statuses.items():
            status = readings[point.name]
            if status.value is None:
                readings[name] = status
            elif bits := int(status.value) & mask:
                readings[name] = fault(f"status register {point.register} flags 0x{bits:04X}")
        return {name: readings[name] for name in self.channels}


def _scaled(raw: Reading, setup: Setup, offset: float, readings: Readings) -> Reading:
    """`raw` at the scale that the device's own settings give it."""
    found = []
    for bits in setup.read:
        setting = readings[f"holding {bits.register}"]
        if setting.value is None:
            return setting
        found.append(int(setting.value) & bits.mask)
    scale = next((case[-1] for case in setup.scales if list(case[:-1]) == found), None)
    if scale is None:
        pairs = zip(setup.read, found, strict=True)
        held = ", ".join(f"holding {bits.register} = 0x{value:04X}" for bits, value in pairs)
        return fault(f"the input is off, or set up for another signal ({held}): check the device")
    return raw if raw.value is None else Reading(raw.value / (1 / scale) + offset)


def word_at(table: str, register: int) -> Point:
    return Point(f"{table} {register}", table, register, _WORD)


def _point(name: str, channel: ChannelConfig) -> Point:
    key = f"channel.{name}"
    table = required(channel.table, f"{key}.table", 'table = "input" (function 4) or "holding" (3)')
    register = required(channel.register, f"{key}.register", "register = 0, as on the wire")
    if table in BIT_TABLES:
        for needless in sorted(channel.model_fields_set & _OF_REGISTERS):
            raise InputError(f"{key}.{needless}: a {table} is one bit, 0 or 1. Remove this key.")
        return Point(name, table, register, _WORD, scale=channel.scale, offset=channel.offset)
    kind = required(channel.type, f"{key}.type", 'type = "int16" or "float32"')
    required(channel.unit, f"{key}.unit", 'unit = "degC", or "" for a plain number')
    layout = Layout(kind, channel.word_order, channel.byte_order)
    if register + layout.registers > 0x10000:
        raise InputError(f"{key}.register: a {kind} here runs past register 65535. Check both.")
    try:
        invalid = tuple(value for code in channel.invalid for value in layout.fault_values(code))
    except InputError as error:
        raise InputError(f"{key}.invalid: {error}") from None
    low, high = channel.valid or _FINITE
    valid = max(low, _FINITE[0]), min(high, _FINITE[1])
    if channel.setup and channel.scale != 1:
        raise InputError(
            f"{key}.scale: `setup` gives this channel its scale. Remove one of the two."
        )
    scale, offset = (1.0, 0.0) if channel.setup else (channel.scale, channel.offset)
    return Point(name, table, register, layout, invalid, scale, offset, valid)
