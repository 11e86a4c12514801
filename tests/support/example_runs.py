"""Recorded samples of an example rig's simulated run, which a test may spoil and then analyse."""

import copy
import json
import tomllib
from functools import cache

from dryerdaq.analysis.dryers import dryer_kind
from dryerdaq.daq.config.schema import RigSection
from tests.support.example_rigs import CONFIG, example_rig, start


class ExampleRun:
    """The example's run on its default schedule. `changes` are typed as in a config."""

    def __init__(self, name, seed=0, **changes):
        self.kind = dryer_kind(name)
        self._changes = changes
        _, self.dryer, self.roles = example_rig(name, seed, **changes)
        self.truth = self.dryer.truth()

    def flawed(self, **flaws):
        """The same run on a rig with `flaws`, which are its simulator's arguments."""
        run = copy.copy(self)
        run.dryer = type(self.dryer)(self.dryer._rig, self.dryer._seed, **flaws)
        run.truth = run.dryer.truth()
        return run

    def samples(self, until_s=None, every_s=None, roles=None):
        every_s = every_s or self.kind.schedule[0].every_s
        count = int((until_s or self.dryer.duration_s) / every_s) + 1
        return [
            (t, {role: self.dryer.measure(role, t) for role in roles or self.roles})
            for t in (float(n * every_s) for n in range(count))
        ]

    def analyse(self, samples=None, **changes):
        """`changes` reach the analysis alone. A change to None deletes a key."""
        name = self.kind.name
        (rig,) = tomllib.loads((CONFIG / f"{name}.toml").read_text("utf-8"))["rig"].values()
        typed = rig | self._changes | changes | dict.fromkeys(RigSection.model_fields)
        analysis = start(name, **{key: value for key, value in typed.items() if value is not None})
        return fed(analysis, self.samples() if samples is None else samples)


example_run = cache(ExampleRun)


def fed(analysis, samples):
    for elapsed_s, values in samples:
        analysis.update(float(elapsed_s), values)
    return analysis


def events(analysis, *kinds):
    return [event for event in analysis.summary()["events"] if event["kind"] in kinds]


def assert_sound(name, analysis):
    """Each field is declared and of its type, and nothing is NaN or infinite."""
    estimate = analysis.estimate()
    types = {result.name: str if result.text else float for result in dryer_kind(name).results}
    assert {field: type(value) for field, value in estimate.items()}.items() <= types.items()
    json.dumps([estimate, analysis.summary()], allow_nan=False)
