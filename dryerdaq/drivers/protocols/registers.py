"""Numbers in Modbus registers: their types, byte orders and fault codes."""

import struct
from collections.abc import Callable, Sequence
from contextlib import suppress

from dryerdaq.errors import InputError

FORMATS = {
    "int16": "h", "uint16": "H", "int32": "i", "uint32": "I",
    "int64": "q", "uint64": "Q", "float32": "f", "float64": "d",
}  # fmt: skip


def swap_bytes(data: bytes) -> bytes:
    """`data` with the two bytes of each register exchanged."""
    swapped = bytearray(data)
    swapped[::2], swapped[1::2] = data[1::2], data[::2]
    return bytes(swapped)


class Layout:
    """How one number lies in its registers. Orders say which word, or byte of a word, is first."""

    def __init__(self, type: str, word_order: str = "big", byte_order: str = "big") -> None:
        self.type = type
        self.is_float = type.startswith("float")
        self.registers = struct.calcsize(FORMATS[type]) // 2
        if self.registers == 1:
            word_order = byte_order
        self.struct = struct.Struct((">" if word_order == "big" else "<") + FORMATS[type])
        self.swapped = word_order != byte_order

    def decode(self, data: bytes) -> float:
        number: float = self.struct.unpack(swap_bytes(data) if self.swapped else data)[0]
        return number

    def encode(self, number: float) -> bytes:
        """Raises struct.error or OverflowError if the type cannot hold `number`."""
        data = self.struct.pack(number if self.is_float else round(number))
        return swap_bytes(data) if self.swapped else data

    def fault_values(self, code: float) -> list[float]:
        """What decodes from the fault code `code`, be it a value (-1) or its bits (0xFFFF)."""
        plain = struct.Struct(">" + FORMATS[self.type])
        patterns = []
        with suppress(struct.error, OverflowError):
            patterns.append(plain.pack(code))
        if isinstance(code, int) and not (self.is_float and code <= 0xFFFFFF):
            with suppress(OverflowError):
                patterns.append(code.to_bytes(plain.size, "big", signed=code < 0))
        if not patterns:
            raise InputError(f"{code} does not fit in {self.type}. Check the code and the type.")
        return [plain.unpack(pattern)[0] for pattern in patterns]


def unpacker(places: Sequence[tuple[Layout, int]]) -> Callable[[bytes], Sequence[float]]:
    """A function that gives the number at each place, which is a layout and its first byte.

    Big-endian numbers that do not overlap, as most are, are unpacked in one call.
    """
    formats, end = ">", 0
    for layout, at in places:
        if layout.swapped or at < end or not layout.struct.format.startswith(">"):
            return lambda data: [it.decode(data[at : at + it.struct.size]) for it, at in places]
        formats += f"{at - end}x{FORMATS[layout.type]}"
        end = at + layout.struct.size
    return struct.Struct(formats).unpack_from
