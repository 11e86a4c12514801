"""Balances on a pty: one series from several kinds of line, and no number from a damaged one."""

import threading
from contextlib import contextmanager

import pytest

from tests.support.wires import (
    Scripted,
    instrument,
    poll_once,
    polling,
    replying,
    running,
    streaming,
)

GROSS, TARE, NET = (
    b"G#    +   399.40 g  \r\n",
    b"T     +   150.00 g  \r\n",
    b"N     +   249.40 g  \r\n",
)
ROUNDS = [
    ("sartorius-sbi", [GROSS, TARE, NET]),
    ("sartorius-sbi", [NET, GROSS, TARE]),
    ("ohaus", [b"     399.40 g   G\r\n", b"     150.00 g   T\r\n", b"     249.40 g   N\r\n"]),
    ("ohaus", [b"     399.40 g ? G\r\n", b"     249.40 g ? NET\r\n", b"     150.00 g   PT\r\n"]),
]


@contextmanager
def repeating(far, lines):
    done = threading.Event()

    def send():
        while not done.is_set():
            for line in lines:
                far.send(line)
                done.wait(0.007)

    thread = threading.Thread(target=send)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def polled(driver, *replies, polls):
    with replying(*replies) as far, polling(far.config(), instrument(driver)) as poll:
        return [poll()["mass"].value for _ in range(polls)]


@pytest.mark.parametrize(("driver", "lines"), ROUNDS)
def test_a_stream_of_gross_tare_and_net_gives_the_net(driver, lines):
    balance = instrument(driver, 'mode = "stream"\npoll = "0.01 s"')
    with replying(b"") as far, repeating(far, lines), running(far.config(), [balance]) as bus:
        assert {bus.next()[2]["mass"].value for _ in range(15)} == {249.4}


@pytest.mark.parametrize(("driver", "lines"), ROUNDS)
def test_a_reply_of_gross_tare_and_net_gives_the_net(driver, lines):
    assert polled(driver, b"".join(lines), polls=3) == [249.4] * 3


@pytest.mark.parametrize(("driver", "lines"), [ROUNDS[0], ROUNDS[2]])
def test_a_balance_that_prints_only_gross_gives_that(driver, lines):
    assert polled(driver, lines[0], polls=2) == [399.4] * 2


def test_gross_after_net_is_a_gap_that_says_so():
    with (
        replying(NET, GROSS, GROSS, NET) as far,
        polling(far.config(), instrument("sartorius-sbi")) as poll,
    ):
        readings = [poll()["mass"] for _ in range(3)]
    assert [reading.value for reading in readings] == [249.4, None, 249.4]
    assert "gross" in readings[1].reason


def test_a_balance_that_has_gone_back_to_gross_can_be_tared():
    def answer(request, send):
        tared = b"\x1bT\r\n" in far.requests
        send(b"N     +     0.00 g  \r\n" if tared else GROSS if far.requests[1:] else NET)

    balance = instrument("sartorius-sbi", 'poll = "1 day"')
    with Scripted(answer) as far, running(far.config(), [balance]) as bus:
        assert bus.next()[2]["mass"].value == 249.4
        bus.command("device", "tare")
        bus.poll_now("device")
        assert bus.next()[2]["mass"].value == 0


@pytest.mark.parametrize(
    ("driver", "line", "grams"),
    [
        ("mt-sics", b"S S    -249.40 g", -249.4),
        ("mt-sics", b"S S     0.2494 kg", 249.4),
        ("ohaus", b"    -249.40 g", -249.4),
        ("ohaus", b"     0.2494 kg ? N", 249.4),
        ("and-standard", b"ST,+12.345678  g", 12.345678),
        ("and-standard", b"ST,+000.2494 kg", 249.4),
        ("sartorius-sbi", b"N     -   0.2494 kg ", -249.4),
        ("kern", b"      0.2494 kg ", 249.4),
    ],
)
def test_whichever_byte_is_lost_the_value_is_true_and_the_next_line_counts(driver, line, grams):
    damaged = [line[:at] + line[at + 1 :] for at in range(len(line))]
    lines = [line, *(each for bad in damaged for each in (bad, line))]
    heard = streamed(driver, lines)
    assert set(heard) == {grams} and len(heard) > len(line)


def streamed(driver, lines):
    """The values that a bus makes of `lines`."""
    balance = instrument(driver, 'mode = "stream"\npoll = "0.01 s"')
    with streaming(balance) as (far, bus):
        far.send(b"".join(line + b"\r\n" for line in lines))
        far.send({"mt-sics": b"S +", "sartorius-sbi": b"High", "ohaus": b"Err 8.3",
                  "and-standard": b"OL,", "kern": b"Error"}[driver] + b"\r\n")  # fmt: skip
        return list(iter(lambda: bus.next()[2]["mass"].value, None))


@pytest.mark.parametrize(
    ("driver", "good", "bad"),
    [
        ("mt-sics", b"S S     249.40 g\r\n", b"S S     24940 g\r\n"),
        ("mt-sics", b"S S     0.2494 kg\r\n", b"S S     0.2494 g\r\n"),
        ("ohaus", b"     249.40 g\r\n", b"     24.40 g\r\n"),
    ],
)
def test_a_poll_that_meets_a_lost_byte_asks_again(driver, good, bad):
    assert polled(driver, good, bad, good, polls=2) == [249.4] * 2


def test_mt_sics_has_ten_columns_from_the_first_line_on():
    with replying(b"S S     24940 g\r\n") as far:
        assert poll_once(far.config(timeout="0.2 s"), instrument("mt-sics"))["mass"].value is None


def test_a_change_of_unit_costs_no_poll_and_a_question_mark_no_line():
    assert polled("ohaus", b"     249.40 g\r\n", b"     0.2493 kg\r\n", polls=2) == [249.4, 249.3]
    lines = [b"     249.40 g", b"    1249.39 g ?", b"      -9.38 g"]
    assert streamed("ohaus", lines) == [249.4, 1249.39, -9.38]


def test_an_a_and_d_line_grows_and_shrinks_with_its_value():
    lines = [b"ST,+10.000001  g", b"ST,+9.999999  g", b"US,+10.000000  g", b"ST,+9.999998  g"]
    assert streamed("and-standard", lines) == [10.000001, 9.999999, 10.0, 9.999998]


@pytest.mark.parametrize(
    ("driver", "line", "reading"),
    [
        ("and-standard", b"ST,+12.345678  g", (12.345678, "good")),
        ("ohaus", b"     249.40 g ? 00:01:30", (249.4, "unstable")),
        ("ohaus", b"     249.40 g   NET 00:01:30 ", (249.4, "good")),
        ("ohaus", b"     249.40 g   TOTAL", (None, "fault")),
        ("sartorius-sbi", b"N1    +   249.40 g  ", (249.4, "good")),
    ],
)
def test_longer_lines_and_other_labels(driver, line, reading):
    with replying(line + b"\r\n") as far:
        assert poll_once(far.config(timeout="0.5 s"), instrument(driver))["mass"][:2] == reading
