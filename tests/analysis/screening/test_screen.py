"""One case for each way in which held weighings are explained."""

import numpy as np
import pytest

from tests.support.screened import Screened
from tests.support.weighings import DENSE_TIMES, PAPER_TIMES, RATE, TARE, integrated, tray, weighed

PAPER, DENSE = PAPER_TIMES, DENSE_TIMES


def between(time, start, end):
    return (start <= time) & (time < end)


def test_a_knee_keeps_at_most_one_weighing_waiting():
    mass = integrated(PAPER, lambda t: RATE * np.clip(1 - (t - 3600) / 900, 0.2, 1))
    run = Screened(PAPER, weighed(mass, noise=1e-6, step=1e-6))
    assert (run.events, len(run.time)) == ([], len(PAPER))
    assert len(run.waits) <= 1


def test_a_steep_curve_does_not_hide_a_spike_in_its_tail():
    mass = weighed(0.2 + 0.06 * np.exp(-PAPER / 1500), noise=2e-6, step=1e-6)
    mass[14] += 0.0012
    assert Screened(PAPER, mass).causes == {"spike"}


@pytest.mark.parametrize("counts", [1.02, 1.99, 2.995])
def test_a_change_after_equal_ones_may_be_one_step_of_the_display(counts):
    time = np.arange(600.0)
    run = Screened(time, np.round(1000 - counts * time) * 1e-5)
    assert run.events == []
    assert len(run.waits) <= 2


def test_a_loss_across_a_missing_weighing_may_be_a_stall():
    time = PAPER[(PAPER != 2700) & (PAPER < 4500)]
    mass = integrated(time, lambda t: RATE * ~between(t, 2530, 2870))
    assert Screened(time, weighed(mass)).events == []


def test_a_load_that_did_not_dry_while_lifted_is_put_back_without_a_step():
    mass = tray(PAPER - np.clip(PAPER - 2100, 0, 600))
    run = Screened(PAPER, weighed(np.where(between(PAPER, 2100, 2700), TARE, mass)))
    assert run.causes == {"lifted"}
    assert 2700 not in run.waits


@pytest.mark.parametrize("shares", [(0.5, 0), (0.6, 0.3, 0)], ids=["in two", "in three"])
def test_a_load_that_is_lifted_slowly_has_not_dried(shares):
    on = np.ones(len(PAPER))
    on[15 : 15 + len(shares) + 2] = (*shares, 0, 0)
    run = Screened(PAPER, weighed(TARE + on * (tray(PAPER) - TARE)))
    assert run.error(tray) < 1e-4


@pytest.mark.parametrize("poured", [6, 20])
def test_pouring_is_no_part_of_the_curve(poured):
    time = DENSE[:400]
    on = np.clip((np.arange(400) - 40) / poured, 0, 1)
    run = Screened(time, weighed(TARE + on * (tray(time) - TARE)))
    assert run.causes == {"loading"}
    assert run.error(tray) < 1e-4


def test_a_load_that_settles_on_the_pan_starts_at_its_heaviest():
    time = DENSE[:200]
    mass = np.where(time < 200, TARE, 0.2 + 3e-6 * np.minimum(time, 240) - 1e-7 * time)
    assert Screened(time, weighed(mass)).time[0] >= 225


def test_a_pan_that_drifted_before_it_was_loaded_was_no_run():
    time = DENSE[:600]
    run = Screened(time, weighed(np.where(time < 1500, TARE - 4e-7 * time, tray(time))))
    assert (run.causes, run.time[0]) == ({"loading"}, 1500)


def test_a_re_tare_before_the_drying_keeps_the_net_mass():
    time = DENSE[:400]
    mass = tray(np.maximum(time - 600, 0))
    run = Screened(time, weighed(mass - mass[0] * (time >= 300)))
    assert run.causes == {"step"}
    assert run.mass[-1] == pytest.approx(mass[-1], abs=1e-4)


def test_a_small_step_is_bridged_even_at_rest():
    run = Screened(DENSE, weighed(tray(DENSE) - 0.005 * (DENSE > 12_000)))
    assert run.causes == {"step"}
    assert run.error(tray) < 1.5e-4


def test_a_step_in_noisy_weighings_is_measured_between_means():
    time, errors = DENSE[:300], []
    for seed in range(12):
        mass = weighed(tray(time) - 0.003 * (time > 1300), noise=2e-4, seed=seed)
        run = Screened(time, mass)
        errors.append(run.mass[-1] - mass[-1] - 0.003)
    assert np.std(errors) < 2e-4  # between two single weighings it would be 2.8e-4


def test_a_second_load_is_not_taken_for_the_first_once_it_has_slowed():
    time = np.arange(0, 60_000, 60.0)
    second = tray(time - 7300) + 0.1
    run = Screened(time, weighed(np.where(time < 7300, tray(time), second)))
    assert run.causes == {"removed"}
    assert run.time[-1] < 7300


def test_a_dry_load_that_is_taken_off_is_reported():
    time = np.arange(0, 24_000, 60.0)
    assert Screened(time, weighed(np.where(time < 22_000, tray(time), TARE))).causes == {"removed"}


def test_jumps_among_the_first_weighings_are_found_at_a_second_look():
    mass = weighed(tray(PAPER))
    mass[[1, 3]] = -0.2, 9.999
    assert Screened(PAPER, mass).error(tray) < 1e-4


def test_frequent_error_codes_do_not_pass_for_noise_while_the_load_is_off():
    mass = weighed(np.where(between(DENSE, 2000, 3500), TARE, tray(DENSE)))
    mass[(DENSE > 2000) & (np.arange(len(DENSE)) % 4 == 3)] = -0.2
    assert Screened(DENSE, mass).error(tray) < 1e-4


def test_an_outlier_that_noise_could_explain_is_left_out_in_silence():
    time = DENSE[:400]
    mass = weighed(tray(time / 100), noise=0)
    mass[300] += 3e-5
    run = Screened(time, mass)
    assert (run.events, run.waits) == ([], [time[300]])


def test_noise_that_grows_a_hundredfold_keeps_few_weighings_waiting():
    noise = np.random.default_rng(2).normal(0, np.where(DENSE < 2000, 2e-6, 2e-4))
    run = Screened(DENSE, tray(DENSE) + noise)
    assert len(run.waits) < 40
    assert not run.causes & {"step", "removed"}


def test_the_first_noise_is_not_trusted_too_far():
    time = DENSE[:40]
    runs = [Screened(time, weighed(tray(time / 50), 1e-4, 1e-6, seed)) for seed in range(200)]
    assert sum(bool(run.events) for run in runs) <= 6


def test_an_error_code_is_no_burst_of_drying():
    mass = 0.2 - 0.01 * np.sqrt(PAPER / 180)
    mass[2] = -0.2
    assert Screened(PAPER, weighed(mass, 1e-6, 1e-6)).mass.min() > 0.1


def test_a_light_dry_load_that_is_lifted_and_put_back_is_weighed_again():
    time = np.arange(0, 24_000, 60.0)
    run = Screened(time, weighed(tray(time) - 0.015 * between(time, 20_000, 21_000)))
    assert run.time[-1] == time[-1]
    assert run.error(tray) < 1.5e-4


def test_a_load_that_is_off_for_a_dozen_weighings_was_only_lifted():
    time = np.arange(0, 4000, 60.0)
    mass = weighed(np.where(between(time, 1800, 2500), 0.150, tray(time)))
    assert Screened(time, mass).causes == {"lifted"}


def test_one_equal_reading_after_a_long_wait_is_no_freeze():
    time = np.r_[np.arange(0, 1800, 60.0), 2400]
    assert Screened(time, weighed(tray(np.minimum(time, 1740)), noise=0)).freezes == []


def test_noise_known_from_few_weighings_seldom_keeps_one_waiting():
    time = DENSE[:14]
    runs = [Screened(time, weighed(tray(time / 50), 1e-4, 1e-6, seed)) for seed in range(300)]
    assert sum(bool(run.waits) for run in runs) <= 18
