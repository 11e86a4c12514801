"""Virtual sensor files, as Linux would offer them."""

from pathlib import Path

from dryerdaq.drivers.protocols.sensor_files import SensorFiles
from dryerdaq.drivers.simulated.device import Device


class VirtualFiles(Device[SensorFiles]):
    plays = "file"

    def answer(self, request: bytes) -> bytes:
        """What the file of the channel `request` holds."""
        name = request.decode()
        number = self.unscaled(name)
        if Path(str(self.protocol.channels[name].path)).name != "w1_slave":
            return b"" if number is None else f"{number:.10g}\n".encode()
        sixteenths = max(-0x8000, min(round((number or 0) * 0.016), 0x7FFF))
        pad = sixteenths.to_bytes(2, "little", signed=True) + bytes.fromhex("4b 46 7f ff")
        pad += bytes([0x10 - sixteenths % 16, 0x10])
        shown, verdict = (pad + bytes([crc := _crc(pad)])).hex(" "), "YES"
        if number is None:
            shown, verdict = " ".join(["ff"] * 9), "NO"
        return f"{shown} : crc={crc:02x} {verdict}\n{shown} t={int(sixteenths * 62.5)}\n".encode()


def _crc(data: bytes) -> int:
    """1-Wire's: x⁸ + x⁵ + x⁴ + 1, lowest bit first."""
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x8C if crc & 1 else 0)
    return crc
