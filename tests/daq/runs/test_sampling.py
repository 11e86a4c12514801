import random
import statistics

import pytest

from dryerdaq.daq.config.rigs import Input
from dryerdaq.daq.runs.sampling import Polls, value_at
from dryerdaq.drivers.readings import Quality, Reading
from dryerdaq.units import Conversion
from tests.support.inprocess import config_of
from tests.support.wires import instrument, polling, replying, streaming

MASS = Input("mass", "mass_g", "g", "balance", "mass", Conversion(), 1.0, "mass_stable")
OVERLOAD = Reading(None, Quality.FAULT, "overload")


def polled(readings):
    polls = Polls({"balance": 1.0})
    for at, reading in enumerate(readings):
        polls.add("balance", float(at), {"mass": reading})
    return polls


def line(count=15):
    return [(float(t), 100 - 0.1 * t) for t in range(count)]


def test_a_falling_mass_is_taken_at_the_tick_with_no_lag():
    assert value_at(line(), 14.5) == pytest.approx(98.55)


@pytest.mark.parametrize("index", range(15))
def test_a_spike_anywhere_leaves_no_trace(index):
    points = line()
    points[index] = (points[index][0], 500.0)
    assert value_at(points, 14.0) == pytest.approx(98.6, abs=0.11)


@pytest.mark.parametrize("first_after", range(1, 14))
def test_after_a_step_the_value_is_the_new_level_and_no_blend(first_after):
    points = [(t, value - 80 * (t >= first_after)) for t, value in line()]
    assert value_at(points, 14.0) == pytest.approx(18.6)


def test_noise_is_halved():
    noise = random.Random(1)
    errors = [
        value_at([(t, v + noise.gauss(0, 1)) for t, v in line()], 14.0) - 98.6 for _ in range(500)
    ]
    assert statistics.stdev(errors) < 0.6  # least squares gives 0.49 at the end of 15 points
    assert abs(statistics.mean(errors)) < 0.1


def test_a_late_tick_ignores_the_polls_after_it():
    polls = polled([Reading(100 - 0.1 * t) for t in range(50)])
    assert polls.sample([MASS], 0.0, 20.25) == ({"mass_g": 97.975, "mass_stable": 1.0}, {})


def test_no_poll_serves_two_ticks():
    polls = polled([Reading(5.0, Quality.UNSTABLE)])
    assert polls.sample([MASS], -1.0, 0.25) == ({"mass_g": 5.0, "mass_stable": 0.0}, {})
    assert polls.sample([MASS], 0.25, 0.5) == ({}, {"mass_g": "no fresh poll"})


def test_one_failed_poll_is_bridged_but_a_dead_sensor_is_a_gap_with_its_reason():
    polls = polled([Reading(5.0)] * 10 + [OVERLOAD] * 5)
    assert polls.sample([MASS], 0.0, 10.25)[0]["mass_g"] == 5.0
    assert polls.sample([MASS], 0.0, 12.25) == ({}, {"mass_g": "overload"})


def samples(series, a_sample):
    """The samples of a series polled once a second, with a tick after every `a_sample` polls."""
    polls, found = Polls({"balance": 1.0}), []
    for at, value in enumerate(series):
        polls.add("balance", float(at), {"mass": Reading(float(value))})
        if (at + 1) % a_sample == 0:
            found.append(polls.sample([MASS], at + 0.25 - a_sample, at + 0.25)[0]["mass_g"])
    return found


@pytest.mark.parametrize(
    "series",
    [
        "60 60 60 60 85 60 60 85 60 60",
        "60 60 60 85 60",
        "60 85 60 85 60",
        "60 60 85",
        "60 85 60",
        "85 60 60",
        "60 60 60 85",
        "60 35 60 60 85 60 60 70 60 80",
        "60 60 60 85 85 60 60 60",
        "60 60 60 60 60 85 85 60",
        "60 60 60 60 60 60 85 10",
    ],
)
def test_spikes_from_a_board_on_a_pty_are_left_out(series):
    board = instrument("line", 'request = "?"\nreply = "{mass}"\nchannel.mass.unit = "g"')
    replies = [f"{number}\r\n".encode() for number in series.split()]
    with replying(*replies) as far, polling(far.config(), board) as poll:
        polls = polled([poll()["mass"] for _ in replies])
    assert polls.sample([MASS], -1.0, len(replies) - 0.75)[0]["mass_g"] == 60


@pytest.mark.parametrize("a_sample", [3, 4, 5, 7, 10, 15, 30])
def test_spikes_that_recur_reach_no_sample(a_sample):
    flat = [85 if at % 11 in (4, 7) else 60 for at in range(330)]
    assert set(samples(flat, a_sample)) == {60}
    noise = random.Random(2)
    counts = [8388607 if at % 23 == 9 else round(noise.gauss(412000, 40)) for at in range(690)]
    assert max(abs(value - 412000) for value in samples(counts, a_sample)) < 200


@pytest.mark.parametrize("a_sample", [5, 10, 15])
def test_a_ramp_with_spikes_does_not_lag(a_sample):
    ramp = [100 - 0.1 * at + 25 * (at % 11 in (4, 7)) for at in range(330)]
    ticks = [at + 0.25 for at in range(a_sample - 1, 330, a_sample)]
    assert samples(ramp, a_sample) == pytest.approx([100 - 0.1 * tick for tick in ticks])


@pytest.mark.parametrize("a_sample", [1, 2, 3, 4, 5, 10])
@pytest.mark.parametrize("first_after", range(30, 40))
def test_a_true_step_shows_once_two_polls_have_seen_it(a_sample, first_after):
    found = samples([60] * first_after + [85] * (60 - first_after), a_sample)
    assert set(found) == {60, 85}
    assert found.index(85) <= (first_after + (a_sample > 2)) // a_sample


def test_a_signal_that_starts_to_move_is_followed():
    rise = [60] * 25 + [70, 76, 80, 82.5, 84]
    assert samples(rise, 10)[-1] == pytest.approx(84, abs=0.5)


@pytest.mark.parametrize("digits_a_poll", [0.05, 0.4, 0.7, 2.3])
def test_a_ramp_in_whole_digits_is_within_a_digit_and_does_not_lag(digits_a_poll):
    found = samples([round(digits_a_poll * at * 1.003) for at in range(1500)], 15)
    errors = [value - digits_a_poll * (15 * n + 14.25) * 1.003 for n, value in enumerate(found)]
    assert max(map(abs, errors)) < 1 and abs(statistics.mean(errors)) < 0.1


LOGGER = """
[bus.usb]
port = "/dev/ttyUSB0"
[instrument.logger]
bus = "usb"
driver = "line"
reply = "{mass}"
poll = "%s"
channel.mass.unit = "g"
[rig.tray]
dryer = "batch"
schedule = [{ every = "10 s" }]
inputs.mass = "logger.mass"
"""


@pytest.mark.parametrize("poll", ["0.01 s", "60 s"])
def test_a_slow_loggers_newest_line_serves_one_sample_however_old_it_is(tmp_path, poll):
    config = config_of(tmp_path, LOGGER % poll)
    rig, logger = config.rigs["tray"], config.instruments["logger"]
    polls, found = Polls({"logger": logger.config.poll}), []
    with streaming(logger) as (far, bus):
        for at, line in [(1, b"249.4\n"), (11, b"249.3\n"), (13, b"249.2\n"), (39, b"249.1\n")]:
            far.send(line)
            polls.add("logger", at, bus.next()[2])
    for tick in (10, 20, 30, 40):
        found.append(polls.sample(rig.inputs, tick - 10, tick)[0].get("mass_g"))
    assert found == [249.4, 249.2, None, 249.1]
    assert rig.warnings() == []


def test_a_quick_stream_that_died_long_before_the_tick_is_a_gap(tmp_path):
    inputs, polls = config_of(tmp_path, LOGGER % "1 s").rigs["tray"].inputs, Polls({"logger": 1.0})
    for line in range(100):
        polls.add("logger", line / 10, {"mass": Reading(85.0 if line == 99 else 60.0)})
    assert polls.sample(inputs, 9.0, 10.0)[0] == {"mass_g": 60}
    assert polls.sample(inputs, 0.0, 60.0) == ({}, {"mass_g": "no fresh poll"})


def test_channels_that_come_apart_each_keep_their_own_pace_and_age():
    fast, slow = (
        Input(name, name, "", "board", name, Conversion(), 1.0, None, streams=True)
        for name in ("fast", "slow")
    )
    polls = Polls({"board": 1.0}, piecemeal={"board"})
    polls.add("board", 1.0, {"fast": Reading(5.0), "slow": Reading(61.5)})
    for tenth in range(11, 1800):
        polls.add("board", tenth / 10, {"fast": Reading(5.0)})
    assert polls.sample([fast, slow], 0.0, 180.0) == ({"fast": 5.0, "slow": 61.5}, {})
    assert polls.sample([fast, slow], 179.0, 180.0) == ({"fast": 5.0}, {"slow": "no fresh poll"})
    assert polls.latest("board", "slow")[0] == 1.0


def test_a_channel_that_failed_soon_after_a_tick_does_not_serve_the_next():
    probe = Input("t", "t", "", "pi", "t", Conversion(), 1.0, None, streams=True)
    polls = Polls({"pi": 1.0}, piecemeal={"pi"})
    for at in range(1, 180):
        polls.add("pi", float(at), {"t": Reading(20.0) if at < 5 else OVERLOAD})
    assert polls.sample([probe], 0.0, 6.0) == ({"t": 20.0}, {})
    assert polls.sample([probe], 0.0, 180.0) == ({}, {"t": "overload"})


def test_a_coil_that_cycles_is_sampled_as_0_or_1():
    heater = Input("heater", "heater", "", "plc", "heater", Conversion(), 1.0, None, on_off=True)
    polls = Polls({"plc": 1.0})
    for at in range(40):
        polls.add("plc", float(at), {"heater": Reading(at % 2)})
    assert [polls.sample([heater], 0.0, at + 0.25)[0]["heater"] for at in (20, 21)] == [0, 1]
