"""Keyed lines, a real MQTT broker, web servers and sensor files, each as it fails and recovers."""

import base64
import os
import time
from contextlib import closing

import pytest
from pydantic import ValidationError

from dryerdaq.drivers import connect
from dryerdaq.drivers.catalog.wiring import check_buses
from dryerdaq.drivers.config import BusConfig, InstrumentConfig, sensor_files
from dryerdaq.drivers.links.media import link_for, stream_for
from dryerdaq.errors import InputError
from tests.support.boards import Mosquitto, certificates, page, repeating, web_server
from tests.support.system import free_port, wait_for
from tests.support.wires import (
    PATIENT,
    Scripted,
    instrument,
    poll_once,
    polling,
    replying,
    running,
    streaming,
    values,
)

A_AND_B = 'channel.a = { key = "a", unit = "" }\nchannel.b = { key = "b", unit = "" }\n'
TOPIC = 'channel.t = { topic = "lab/t", unit = "degC" }'


def test_a_key_that_stops_coming_is_a_gap_of_its_own_channel():
    device = instrument("line", A_AND_B + 'poll = "0.02 s"')
    with (
        replying(b"") as far,
        running(far.config(timeout="0.5 s"), [device]) as bus,
        repeating(lambda: far.send(b"a=1\n"), 0.02),
    ):
        gap = wait_for(lambda: (b := bus.next()[2].get("b")) and "after 'b'" in b.reason and b)
        assert gap[:2] == (None, "no_answer")
        wait_for(lambda: values(bus.next()[2]) == {"a": 1})
        far.send(b"b=2\n")
        wait_for(lambda: values(bus.next()[2]) == {"b": 2})


def test_a_request_is_sent_at_each_poll_and_its_reply_may_be_several_lines():
    def answer(request, send):
        send(request + b"a: %d\r\nb: 7\r\n" % len(far.requests))

    device = instrument("line", A_AND_B + 'request = "a?\\n"\npoll = "0.05 s"')
    with Scripted(answer) as far, running(far.config(), [device]) as bus:
        heard = [values(bus.next()[2]) for _ in range(4)]
    assert heard == [{"a": 1}, {"b": 7}, {"a": 2}, {"b": 7}]


def test_a_conversion_takes_its_temperature_from_another_line_while_that_has_one():
    keys = 'channel.j = { key = "J", unit = "degC" }\nchannel.t = '
    keys += '{ key = "E", unit = "mV", thermocouple = "K", cold_junction = "j" }'
    with streaming(instrument("line", keys)) as (far, bus):
        far.send(b"E=3.096\nJ=25\nE=3.096\nJ=nan\nE=3.096\n")
        heard = [bus.next()[2] for _ in range(5)]
    assert [each["t"].value for each in heard[::2]] == [None, pytest.approx(100, abs=0.02), None]


def test_a_script_reads_only_lines_that_come_after_it_asks():
    channel = {"a": {"key": "a", "unit": ""}}
    with replying(b"") as far, connect("line", far.port, channel=channel, timeout="1 s") as board:
        with repeating(lambda: far.send(b"a=1\n")):
            wait_for(lambda: board.read()["a"].value == 1)
        far.send(b"a=2\n")
        time.sleep(0.1)
        assert board.read()["a"].value is None


def test_a_broker_that_wants_a_login_and_tls(tmp_path):
    device = instrument("mqtt", TOPIC)
    with Mosquitto(tmp_path, ("lab", "sésame 1")) as broker:
        trusting = {"port": broker.url, "username": "lab", "ca_file": str(broker.ca_file)}

        def reading(password, **keys):
            config = BusConfig(**{**trusting, "timeout": PATIENT, **keys})
            return poll_once(config.with_password(lambda: password), device)["t"]

        with repeating(lambda: broker.publish("lab/t", "61.5"), 0.2):
            assert reading("sésame 1").value == 61.5
        assert "refuses (Not authorized)" in reading("wrong").reason
        assert "certificate is not trusted" in reading("sésame 1", ca_file=None).reason
        plain = broker.url.replace("mqtts", "mqtt")
        assert "needs mqtts://" in reading("wrong", port=plain, ca_file=None).reason


def test_a_retained_message_is_no_reading_and_a_huge_one_is_refused(tmp_path):
    devices = [instrument("mqtt", TOPIC, name) for name in ("one", "two")]
    with Mosquitto(tmp_path) as broker:
        broker.publish("lab/t", "20", retain=True)
        with running(BusConfig(port=broker.url), devices) as bus:
            wait_for(lambda: "Sending PUBLISH to dryerdaq" in broker.log)
            broker.publish("lab/t", "1" + " " * 70_000)
            broker.publish("lab/t", "61.5", retain=True)
            heard = [bus.next() for _ in range(4)]
        old = poll_once(BusConfig(port=broker.url, timeout="1.5 s"), devices[0])["t"]
    for device in devices:
        huge, live = (readings["t"] for name, _, readings in heard if name == device.name)
        assert "over 65536 bytes" in huge.reason and live.value == 61.5
    assert old.value is None and "only a retained one" in old.reason


def test_a_message_just_before_the_broker_stops_is_not_held_back_until_it_is_old(tmp_path):
    device, broker = instrument("mqtt", TOPIC), Mosquitto(tmp_path)
    with closing(link_for(BusConfig(port=broker.url), [device])) as link:
        stream = stream_for(link, device, device.protocol.queries("mqtt"))
        with broker:
            wait_for(lambda: stream.listen(0.05) or "\tlab/t" in broker.log)
            broker.publish("lab/t", "61.5")
            wait_for(lambda: "Sending PUBLISH to dryerdaq" in broker.log)
        assert [values(each) for _ in range(3) for each in stream.listen(0.01)] == [{"t": 61.5}]


def trickle(data):
    for byte in data:
        time.sleep(0.05)
        yield bytes([byte])


GOOD = '{"a": 1, "b": 2}'


@pytest.mark.parametrize(
    ("reply", "reason"),
    [
        (lambda: page(GOOD, 500), "HTTP status 500"),
        (lambda: page(GOOD, 302), "HTTP status 302"),
        (lambda: page(GOOD, length=50), "cut short"),
        (lambda: b'HTTP/1.0 200 OK\r\n\r\n{"a": 1, "b": 2', "no whole JSON"),
        (lambda: page("<p>a: 1</p>"), "no whole JSON"),
        (lambda: b"a=1\r\n", "not HTTP"),
        (lambda: page(GOOD, length=10**9), "over 65536 bytes"),
        (lambda: (b"HTTP/1.0 200 OK\r\n\r\n" + b" " * 9999 for _ in range(10**9)), "over 65536"),
        (lambda: trickle(b"HTTP/1.0 200 OK\r\nX: " + b"x" * 9999), "no whole answer within"),
    ],
)
def test_a_bad_page_is_a_gap_and_values_resume(reply, reason):
    replies = [reply]
    device = instrument("http", A_AND_B + 'poll = "0.05 s"')
    with (
        web_server(lambda _: replies[-1]()) as url,
        running(BusConfig(port=f"{url}/?password=sesame", timeout="1 s"), [device]) as bus,
    ):
        gap = wait_for(lambda: reason in (a := bus.next()[2]["a"]).reason and a)
        assert gap.value is None and "sesame" not in gap.reason
        replies.append(lambda: page(GOOD))
        wait_for(lambda: values(bus.next()[2]) == {"a": 1, "b": 2})


def test_one_get_serves_all_channels_with_its_query_login_and_tls(tmp_path, monkeypatch):
    def reply(request):
        asked.append((request.path, request.headers["Authorization"]))
        return page('{"a": 1, "b": null}')

    asked, (ca_file, certificate) = [], certificates(tmp_path)
    monkeypatch.setenv("https_proxy", f"http://127.0.0.1:{free_port()}")
    channel = {key: {"key": key, "unit": ""} for key in "ab"}
    with web_server(reply, certificate) as url:
        keys = {"channel": channel, "username": "lab", "password": "pw", "timeout": PATIENT}
        with connect("http", f"{url}/cm?cmnd=Status%2010", ca_file=str(ca_file), **keys) as node:
            assert values(node.read()) == {"a": 1, "b": None}
        with connect("http", url, **keys) as node:
            assert "not trusted" in node.read()["a"].reason
    assert asked == [("/cm?cmnd=Status%2010", f"Basic {base64.b64encode(b'lab:pw').decode()}")]


def files(**paths):
    lines = [f'channel.{name} = {{ path = "{path}", unit = "" }}' for name, path in paths.items()]
    return instrument("file", "\n".join(['poll = "0.02 s"', *lines]))


def test_a_file_that_hangs_delays_no_other(tmp_path):
    os.mkfifo(tmp_path / "slow")
    (tmp_path / "quick").write_text("1\n")
    with running(sensor_files(), [files(slow=tmp_path / "slow", quick=tmp_path / "quick")]) as bus:
        assert [values(bus.next()[2]) for _ in range(5)] == [{"quick": 1}] * 5
        (tmp_path / "slow").write_text("2\n")
        wait_for(lambda: values(bus.next()[2]) == {"slow": 2})


def test_a_star_in_a_path_must_match_exactly_one_file(tmp_path):
    with polling(sensor_files(), files(t=tmp_path / "hwmon*/temp1_input")) as poll:
        assert "0 files match" in poll()["t"].reason
        for number, expected in ((3, 61312), (4, None)):
            (tmp_path / f"hwmon{number}").mkdir()
            (tmp_path / f"hwmon{number}/temp1_input").write_text("61312\n")
            assert poll()["t"].value == expected


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"port": "mqtt://lab:pw@broker"}, "login goes in username"),
        ({"port": "mqtt://broker/topic"}, "malformed"),
        ({"port": "file:///sys"}, "not known"),
        ({"port": "mqtt://broker", "baud": 9600}, "baud means nothing"),
        ({"port": "tcp://plant", "username": "lab"}, "username means nothing"),
        ({"port": "mqtt://broker", "ca_file": "ca.pem"}, "mqtts://"),
        ({"port": "http://node", "password_env": "PW"}, "needs its user"),
    ],
)
def test_a_bad_bus_is_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        BusConfig(**keys)


@pytest.mark.parametrize(
    ("driver", "bus", "message"),
    [
        ("mqtt", {"port": "tcp://broker:1883"}, "starts with mqtt://"),
        ("line", {"port": "http://node"}, "is serial or tcp://"),
        ("kern", {"port": "/dev/ttyUSB0", "framer": "ascii"}, "it is for Modbus"),
    ],
)
def test_a_driver_on_the_wrong_kind_of_bus_is_refused(driver, bus, message):
    with pytest.raises(InputError, match=message):
        check_buses({"b": BusConfig(**bus)}, {"i": InstrumentConfig(bus="b", driver=driver)})
