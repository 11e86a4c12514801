"""The rules that every kind of dryer keeps, since the store, InfluxDB and alerts rely on them."""

import json
import random

import pytest

from dryerdaq.analysis.dryers import dryer_kind, dryer_names
from dryerdaq.daq.config.events import ANALYSIS_KINDS
from tests.support.example_rigs import example_rig

ERROR_CODES = (0.0, -0.2, -100.0, -273.15, 3276.7, 9.9e37, -9.9e37, 1e-300, 1.7e308)
each_kind = pytest.mark.parametrize("name", dryer_names())


def samples_of(dryer, roles, seed=None):
    """150 samples of the simulated run. With a seed, some values are gaps or error codes."""
    luck = random.Random(seed)
    for step in range(150):
        elapsed_s = step * dryer.duration_s / 150
        values = {role: dryer.measure(role, elapsed_s) for role in roles}
        if seed is not None:
            values = {role: value for role, value in values.items() if luck.random() > 0.05}
            # An error code that stands for a while is harder to tell from a real step.
            stuck = random.Random(seed * 1000 + step // (1 + seed))
            values |= {role: stuck.choice(ERROR_CODES) for role in roles if stuck.random() < 0.04}
        yield elapsed_s, values


@each_kind
@pytest.mark.parametrize("seed", [None, 0, 1, 3, 7])
def test_all_that_comes_out_is_declared_and_finite(name, seed):
    kind = dryer_kind(name)
    types = {result.name: str if result.text else float for result in kind.results}
    analysis, dryer, roles = example_rig(name)
    json.dumps([analysis.estimate(), analysis.summary()], allow_nan=False)
    seen = set()
    for elapsed_s, values in samples_of(dryer, roles, seed):
        for event in analysis.update(elapsed_s, values):
            assert event.kind in (*ANALYSIS_KINDS, *kind.events)
            assert 0 <= event.at_s <= event.raised_s == elapsed_s
            json.dumps(event.as_json(), allow_nan=False)
        estimate = analysis.estimate()
        assert all(isinstance(value, types[field]) for field, value in estimate.items())
        json.dumps(estimate, allow_nan=False)
        seen |= estimate.keys()
    summary = json.loads(json.dumps(analysis.summary(), allow_nan=False))
    assert summary.keys() >= {"samples", "constant_rate", "h", "events", "warnings"}
    assert summary["samples"] == 150
    assert "drying_rate_g_min" in seen


@each_kind
def test_neither_looking_at_an_analysis_nor_the_order_of_its_inputs_changes_it(name):
    (watched, dryer, roles), (unwatched, _, _) = example_rig(name), example_rig(name)
    for step, (elapsed_s, values) in enumerate(samples_of(dryer, roles)):
        backwards = dict(reversed(values.items()))
        assert watched.update(elapsed_s, values) == unwatched.update(elapsed_s, backwards)
        watched.estimate()
        if step % 25 == 0:
            watched.summary()
    assert (watched.estimate(), watched.summary()) == (unwatched.estimate(), unwatched.summary())


def test_a_field_has_one_type_in_all_kinds_and_is_no_tag():
    types = {}
    for kind in map(dryer_kind, dryer_names()):
        fields = [(role.field, False) for role in kind.roles]
        fields += [(result.name, result.text) for result in kind.results]
        assert len(dict(fields)) == len(fields)
        for field, is_text in fields:
            assert types.setdefault(field, is_text) == is_text
    assert not types.keys() & {"time", "site", "rig", "run", "dryer", "kind", "elapsed_s", "gaps"}
