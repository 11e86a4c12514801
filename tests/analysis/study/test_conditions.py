import pytest

from dryerdaq.analysis.results import RunResults
from dryerdaq.analysis.study.conditions import grouped
from dryerdaq.analysis.study.curves import averaged
from dryerdaq.analysis.study.run import Run
from dryerdaq.errors import InputError


def runs(**columns):
    """Each keyword is a field of the runs, with its keys and their values."""
    count = len(next(iter(next(iter(columns.values())).values())))
    return [
        Run(
            name=str(n),
            results=RunResults(),
            **{
                field: {key: values[n] for key, values in own.items() if values[n] is not None}
                for field, own in columns.items()
            },
        )
        for n in range(count)
    ]


def conditions(runs, *by):
    return [(group.labels, len(group.runs)) for group in grouped(runs, by)[0]]


def test_what_only_describes_a_run_makes_no_condition():
    found = runs(
        labels={"fruit": ["pear", "fig"] * 2, "Replicate": list("1122"), "code": list("wxyz")},
        stated={"dry_mass_g": [10, 11, 12, 13], "thickness_mm": [4.9, 5, 5.1, 5]},
    )
    assert conditions(found) == [({"fruit": "fig"}, 2), ({"fruit": "pear"}, 2)]
    assert [count for _, count in conditions(found, "Thickness (mm)")] == [1, 2, 1]


def test_a_sample_is_a_condition_only_if_it_is_more_than_a_number():
    assert conditions(runs(labels={"sample": ["S1", "S2", "S1", "S2"]})) == [({}, 4)]
    assert len(conditions(runs(labels={"sample": ["fig", "pear", "fig", "pear"]}))) == 2


def test_logged_air_is_gathered_into_levels():
    found = runs(
        logged={"air_temperature_c": [59.4, 60.8, 70.2, 69.1]},
        stated={"air_temperature_c": [None, None, None, 69]},
    )
    levels = [({"air_temperature_c": 60}, 2), ({"air_temperature_c": 69}, 2)]
    assert conditions(found) == conditions(found, "temperature") == levels


def test_texts_are_in_natural_order_and_a_missing_label_comes_last():
    found = runs(labels={"tray": ["T10", None, "T9"]})
    assert [labels["tray"] for labels, _ in conditions(found, "tray")] == ["T9", "T10", None]


def test_unlike_replicates_and_unknown_keys_are_told():
    found = runs(
        labels={"fruit": ["fig"] * 4},
        stated={"air_temperature_c": [50, 50, 60, 60], "dry_mass_g": [10, 10, 10, 20]},
    )
    told = " ".join(grouped(found, ["fruit"])[1])
    assert "differ in air_temperature_c" in told
    assert "differ in dry_mass_g" in told
    with pytest.raises(InputError, match="Did you mean 'fruit'"):
        grouped(found, ["friut"])


def test_curves_are_averaged_at_common_times_and_a_short_one_is_left_out():
    curve = averaged([([0, 4, 8], [0, 4, 8]), ([0, 3, 7], [0, 9, 21]), ([0, 1], [50, 50])])
    assert (curve.x, curve.mean) == ([0, 4, 7], [0, 8, 14])
    assert curve.sd == pytest.approx([0, 4 * 2**0.5, 7 * 2**0.5], rel=1e-5)
