import json
import re
from dataclasses import is_dataclass
from typing import get_args

import pytest

from dryerdaq.analysis.declared import declarations, from_json, to_json
from dryerdaq.analysis.dryers import dryer_kind, dryer_names
from dryerdaq.analysis.model import Event
from dryerdaq.analysis.wording import label_and_unit
from tests.support.example_rigs import example_rig, play


@pytest.mark.parametrize("name", dryer_names())
def test_results_come_back_from_their_json(name):
    analysis, dryer, roles = example_rig(name)
    play(analysis, dryer, roles, [step * dryer.duration_s / 150 for step in range(150)])
    stored = json.loads(json.dumps(analysis.summary(), allow_nan=False))
    again = from_json(dryer_kind(name).run_results, stored)
    assert to_json(again) == stored
    assert again.headline.value_w_m2k == analysis.results().headline.value_w_m2k
    for h in again.h.values():
        labels = [label_and_unit(key)[0] for key in h.inputs]
        assert not [x for x in labels if re.search(r" (k?g|k?j|k?w|m[23]?k?|pa|kgk|per)$", x)]


def every_declaration(hint):
    if is_dataclass(hint) and hint is not Event:
        for key, declaration, inner in declarations(hint):
            yield key, declaration
            yield from every_declaration(inner)
    for inner in get_args(hint):
        yield from every_declaration(inner)


@pytest.mark.parametrize("name", dryer_names())
def test_a_declared_unit_is_the_one_in_the_key(name):
    found = list(every_declaration(dryer_kind(name).run_results))
    assert len(found) > 30
    for key, declaration in found:
        if (unit := label_and_unit(key)[1]) and declaration.unit:
            assert re.sub(" (dry|wet) (basis|solid)", "", unit) == declaration.unit, key
