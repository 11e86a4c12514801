from hypothesis import given
from hypothesis import strategies as st

from dryerdaq.analysis.kind import Stage
from dryerdaq.daq.runs.schedule import Schedule


def ticks(*stages):
    schedule, found = Schedule(stages), [0.0]
    while (tick := schedule.tick_after(found[-1])) is not None:
        found.append(tick)
    return found


def test_the_batch_papers_schedule_has_61_ticks():
    assert ticks(Stage(180, 3 * 3600)) == [180.0 * n for n in range(61)]


def test_stages_follow_one_another():
    assert ticks(Stage(60, 3600), Stage(300, 900)) == [*range(0, 3601, 60), 3900, 4200, 4500]


def test_a_stage_ends_on_time_though_its_interval_does_not_divide_it():
    assert ticks(Stage(4, 10), Stage(5, 5)) == [0, 4, 8, 10, 15]


def test_a_tenth_of_a_second_has_not_drifted_after_a_month():
    schedule = Schedule([Stage(0.1)])
    assert schedule.tick_after(2_592_000.2) == 2_592_000.3
    assert schedule.ticks_until(2_592_000.2) == 25_920_003


@given(
    st.lists(st.tuples(st.integers(1, 50), st.integers(0, 200)), min_size=1, max_size=4),
    st.integers(-5, 1100),
)
def test_counting_ticks_agrees_with_walking_them(tenths, until):
    stages = [Stage(every / 10, (every + more) / 10) for every, more in tenths]
    walked = sum(tick <= until / 10 for tick in ticks(*stages))
    assert Schedule(stages).ticks_until(until / 10) == walked
