import re

import pytest

from dryerdaq.analysis.dryers import dryer_names
from dryerdaq.analysis.wording import label_and_unit
from tests.support.example_rigs import example_rig, play


def keys_of_numbers(value):
    if isinstance(value, dict):
        yield from (key for key, each in value.items() if isinstance(each, float))
        value = list(value.values())
    if isinstance(value, list):
        for each in value:
            yield from keys_of_numbers(each)


@pytest.mark.parametrize("name", dryer_names())
def test_no_part_of_a_unit_is_left_in_a_label(name):
    analysis, dryer, roles = example_rig(name)
    play(analysis, dryer, roles, [step * dryer.duration_s / 150 for step in range(150)])
    labels = [label_and_unit(key)[0] for key in keys_of_numbers(analysis.summary())]
    assert len(labels) > 20
    assert not [
        label for label in labels if re.search(r" (k?g|k?j|k?w|m[23]?k?|pa|kgk|per)$", label)
    ]
