"""Instruments that send unasked are heard all the time."""

import time

from tests.support.system import wait_for
from tests.support.wires import instrument, replying, running, streaming

COUNTER = 'reply = "{t}"\nchannel.t.unit = ""\n'


def test_every_line_is_heard_once_whatever_poll_is():
    with streaming(instrument("line", COUNTER + 'poll = "1 day"')) as (far, bus):
        for piece in (b"1\n2\n3", b"4\n", b"a banner\n5\n"):
            far.send(piece)
            time.sleep(0.02)
        lines = [bus.next()[2]["t"] for _ in range(5)]
    assert [line.value for line in lines] == [1, 2, 34, None, 5]


def test_the_first_line_counts_if_the_port_was_quiet_before_it():
    with replying(b"") as far, running(far.config(), [instrument("line", COUNTER)]) as bus:
        time.sleep(0.1)
        quiet_since = time.monotonic()
        wait_for(lambda: bus.progress > quiet_since + 1)
        far.send(b"249.4\n7\n")
        assert bus.next()[2]["t"].value == 249.4


def test_a_number_that_was_cut_off_is_not_joined_to_the_next():
    with streaming(instrument("line", COUNTER)) as (far, bus):
        far.send(b"1\n24")
        assert bus.next()[2]["t"].value == 1
        cut_at = time.monotonic()
        wait_for(lambda: bus.progress > cut_at + 1)
        far.send(b"249.4\n249.3\n")
        assert bus.next()[2]["t"].value == 249.3


def test_silence_and_lines_that_never_match_are_gaps_with_their_reasons():
    device = instrument("line", 'reply = "T={t}"\nchannel.t.unit = ""\npoll = "0.02 s"')
    with replying(b"") as far, running(far.config(timeout="0.05 s"), [device]) as bus:
        assert bus.next()[2]["t"][:2] == (None, "no_answer")
        wait_for(lambda: far.send(b"\nW=5\n") or "does not match" in bus.next()[2]["t"].reason)
        wait_for(lambda: far.send(b"T=5\n") or bus.next()[2]["t"].value == 5)
        wait_for(lambda: bus.next()[2]["t"].quality == "no_answer")
