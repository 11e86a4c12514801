import asyncio
import threading
from contextlib import suppress

import pytest
from pymodbus import FramerType
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from dryerdaq.drivers.config import BusConfig
from dryerdaq.drivers.protocol import GarbledError
from dryerdaq.drivers.simulated import VirtualBus
from tests.support.wires import PATIENT, instrument, poll_once, register, replying, rtu, values


def decode(keys, *replies, driver="modbus"):
    device = instrument(driver, keys)
    readings = {}
    for query, reply in zip(device.protocol.queries("serial"), replies, strict=True):
        readings |= query.parse(reply)
    return device.convert(readings)


def requests(keys, driver="modbus"):
    return [query.request() for query in instrument(driver, keys).protocol.queries("serial")]


def holding(words):
    return rtu(f"01 03 {len(bytes.fromhex(words)):02X} {words}")


@pytest.mark.parametrize(
    ("kind", "word_order", "byte_order", "words", "value"),
    [
        ("int16", "big", "big", "FF38", -200),
        ("int16", "little", "big", "FF38", -200),
        ("int16", "big", "little", "38FF", -200),
        ("uint16", "big", "big", "FF38", 65336),
        ("int32", "big", "big", "FFFE 1DC0", -123456),
        ("uint32", "little", "big", "5678 1234", 0x12345678),
        ("float32", "big", "big", "C2F6 E666", -123.45),
        ("float32", "little", "big", "E666 C2F6", -123.45),
        ("float32", "big", "little", "F6C2 66E6", -123.45),
        ("float32", "little", "little", "66E6 F6C2", -123.45),
        ("int64", "little", "big", "FFFE FFFF FFFF FFFF", -2),
        ("uint64", "big", "big", "0000 0001 0000 0002", 2**32 + 2),
        ("float64", "big", "big", "4009 21FB 5444 2D18", 3.141592653589793),
        ("float64", "little", "big", "2D18 5444 21FB 4009", 3.141592653589793),
    ],
)
def test_types_and_orders(kind, word_order, byte_order, words, value):
    keys = register(kind=kind, more=f'word_order = "{word_order}", byte_order = "{byte_order}"')
    assert decode(keys, holding(words))["t"].value == pytest.approx(value, rel=1e-7)


@pytest.mark.parametrize(
    ("kind", "code", "words"),
    [
        ("int16", "0x8000", "8000"),
        ("int16", "-32768", "8000"),
        ("uint16", "-1", "FFFF"),
        ("int32", "0x80000000", "8000 0000"),
        ("float32", "-9999", "C61C 3C00"),
        ("float32", "999.9", "4479 F99A"),
        ("float32", "0xC61C3C00", "C61C 3C00"),
        ("float32", "", "7F7F FFFF"),
        ("float64", "", "7FEF FFFF FFFF FFFF"),
    ],
)
def test_a_fault_code_is_known_by_value_or_by_bits_before_scaling(kind, code, words):
    keys = register(kind=kind, more=f"scale = 10, offset = 5, invalid = [{code}]")
    assert decode(keys, holding(words))["t"].value is None


def test_scale_then_offset_and_tenths_stay_tenths():
    assert decode(register(more="scale = 0.1"), holding("0222"))["t"].value == 54.6
    assert decode(register(more="scale = 0.5, offset = -40"), holding("0064"))["t"].value == 10


def test_neighbours_share_a_read_within_the_limit_and_gaps_only_when_told():
    keys = register("a", 0) + register("b", 1, "float32") + register("c", 3) + register("d", 6)
    assert requests(keys) == [rtu("01 03 0000 0004"), rtu("01 03 0006 0001")]
    assert requests(keys + "max_gap = 2") == [rtu("01 03 0000 0007")]
    assert requests(keys + "max_registers = 2") == [
        rtu(f"01 03 {span}") for span in ("0000 0001", "0001 0002", "0003 0001", "0006 0001")
    ]


def test_profiles_send_and_decode_their_makers_frames():
    assert requests("", "waveshare-ai-8ch") == [bytes.fromhex("01 04 00 00 00 08 F1 CC")]
    assert requests("", "xy-md02") == [bytes.fromhex("01 04 00 01 00 02 20 0B")]
    readings = decode("", bytes.fromhex("01 04 04 01 31 02 22 2A CE"), driver="xy-md02")
    assert values(readings) == {"temperature": 30.5, "humidity": 54.6}
    assert requests("", "keller-series30")[1] == bytes.fromhex("01 03 00 08 00 02 45 C9")
    replies = map(bytes.fromhex, ["01 03 04 3F 75 F0 7B E3 DE", "01 03 04 41 B5 C0 79 6E 0B"])
    assert values(decode("", *replies, driver="keller-series30")) == pytest.approx(
        {"pressure": 0.960701, "temperature": 22.719}, rel=1e-5
    )


@pytest.mark.parametrize(
    ("status", "speed"),
    [("04 02 0000", 2.5), ("04 02 0002", 2.5), ("04 02 0001", None), ("84 04", None)],
)
def test_a_value_counts_only_if_its_status_bits_were_read_and_are_clear(status, speed):
    readings = decode("", rtu("01 04 02 00FA"), rtu(f"01 {status}"), driver="deltaohm-hd51")
    assert values(readings) == {"speed": speed}


def test_another_units_or_functions_reply_is_not_ours():
    (query,) = instrument("modbus", register()).protocol.queries("serial")
    others = rtu("02 03 02 0001") + rtu("01 04 02 0002") + rtu("01 03 04 0003 0004")
    assert query.parse(others) is None
    assert values(query.parse(others + holding("0005"))) == {"t": 5}


def test_an_echo_that_is_itself_a_valid_reply_is_not_taken():
    address, number = next(
        (address, number)
        for address in range(1, 248)
        for number in range(0x200, 0x300)
        if rtu(f"{address:02X} 03 {number:04X} 00")[-2] == 1
    )
    (query,) = instrument(
        "modbus", f"address = {address}\n{register('t', number)}"
    ).protocol.queries("serial")
    echo = query.request()
    assert echo[:7] == rtu(echo[:5].hex())
    assert query.parse(echo[:7]) is query.parse(echo) is None
    assert values(query.parse(echo + rtu(f"{address:02X} 03 02 0005"))) == {"t": 5}


def test_a_tcp_reply_counts_only_whole_and_for_its_own_transaction():
    (query,) = instrument("modbus", register()).protocol.queries("tcp")
    old, new = query.request(), query.request()
    assert new[2:] == bytes.fromhex("0000 0006 01 03 0000 0001")
    stale = old[:2] + bytes.fromhex("0000 0005 01 03 02 0001")
    stream = stale + new[:2] + bytes.fromhex("0000 0005 01 03 02 0002")
    assert not any(query.parse(stream[:end]) for end in range(len(stream)))
    assert values(query.parse(stream + b"\0")) == {"t": 2}
    assert query.parse(new[:2] + bytes.fromhex("0000 0003 01 83 0B"))["t"].quality == "no_answer"


@pytest.fixture(params=[FramerType.SOCKET, FramerType.RTU, FramerType.ASCII])
def pymodbus_server(request):
    framer = request.param
    registers = [SimData(0, values=[0xFF38, 0xE666, 0xC2F6], datatype=DataType.REGISTERS)]
    coils, inputs = (
        [SimData(0, values=[at in on for at in range(16)], datatype=DataType.BITS)]
        for on in ({3, 12}, {4})
    )
    device = SimDevice(7, (coils, inputs, registers, registers))

    async def listen():
        server = ModbusTcpServer(device, framer=framer, address=("127.0.0.1", 0))
        await server.serve_forever(background=True)
        return server

    loop = asyncio.new_event_loop()
    server = loop.run_until_complete(listen())
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    port = f"tcp://127.0.0.1:{server.transport.sockets[0].getsockname()[1]}"
    named = None if framer is FramerType.SOCKET else framer.value
    yield BusConfig(port=port, framer=named, timeout=PATIENT)
    asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result()
    loop.call_soon_threadsafe(loop.stop)
    thread.join()
    loop.close()


def test_against_the_pymodbus_server(pymodbus_server):
    keys = "address = 7\n" + register("a", 0, more="scale = 0.1") + register("missing", 900)
    keys += register("b", 1, "float32", 'word_order = "little"')
    readings = poll_once(pymodbus_server, instrument("modbus", keys))
    assert values(readings) == {"a": -20, "b": pytest.approx(-123.45), "missing": None}
    assert "exception 2" in readings["missing"].reason


def bits(table, *numbers):
    return "".join(
        f'channel.{table}{n} = {{ table = "{table}", register = {n}, unit = "" }}\n'
        for n in numbers
    )


BITS = instrument(
    "modbus", "address = 7\nmax_gap = 8\n" + bits("coil", 3, 4, 12) + bits("discrete", 3, 4)
)
STATES = {"coil3": 1, "coil4": 0, "coil12": 1, "discrete3": 0, "discrete4": 1}


def test_coils_and_discrete_inputs_from_the_pymodbus_server(pymodbus_server):
    assert values(poll_once(pymodbus_server, BITS)) == STATES
    assert all(channel.on_off for channel in BITS.channels.values())


def test_bits_are_read_as_in_the_specifications_example():
    """Modbus Application Protocol 1.1b3, section 6.1: 19 coils from address 19."""
    keys = bits("coil", *range(19, 38))
    assert requests(keys) == [rtu("01 01 0013 0013")]
    states = values(decode(keys, rtu("01 01 03 CD 6B 05"))).values()
    assert "".join(f"{state:g}" for state in states) == "10110011" + "11010110" + "101"


@pytest.mark.parametrize("fault", ["stray", "echo", "pause"])
@pytest.mark.parametrize("framer", ["rtu", "ascii"])
def test_a_virtual_unit_has_bits_in_either_frame(framer, fault):
    config = BusConfig(port="/dev/virtual", framer=framer, timeout=PATIENT)
    with VirtualBus(config, [BITS], lambda _, channel: STATES[channel]) as bus:
        bus.inject(fault, delay_s=0.01)
        assert values(poll_once(bus.config, BITS)) == STATES


ASCII_REPLY = b":010302026791\r\n"


@pytest.mark.parametrize(
    ("reply", "value", "reason"),
    [
        (ASCII_REPLY, 615, None),
        (b":0103020abc34\r\n", 0xABC, None),
        (b":010300000001FB\r\n\0:020302000 5\r\n" + ASCII_REPLY, 615, None),
        (b":010302026891\r\n", None, "bad LRC"),
        (b":0103020267FF92\r\n", None, "bad LRC"),  # its sum is right, and its length is not
        (b":0183027A\r\n", None, "no such register"),
    ],
)
def test_modbus_ascii(reply, value, reason):
    with replying(reply) as far:
        reading = poll_once(far.config(framer="ascii"), instrument("modbus", register()))["t"]
    assert far.requests[0] == b":010300000001FB\r\n"
    assert reading.value == value and (reason or "") in (reading.reason or "")


def test_no_part_of_an_ascii_reply_and_no_flipped_bit_gives_another_number():
    (query,) = instrument("modbus", register()).protocol.queries("ascii")
    assert not any(query.parse(ASCII_REPLY[:end]) for end in range(len(ASCII_REPLY)))
    for bit in range(8 * len(ASCII_REPLY)):
        flipped = (int.from_bytes(ASCII_REPLY) ^ 1 << bit).to_bytes(len(ASCII_REPLY))
        with suppress(GarbledError):
            assert query.parse(flipped) is None
