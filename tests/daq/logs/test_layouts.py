"""A known run in a random layout comes back as that run, or as a refusal that names the doubt."""

import re
import shlex

import numpy as np
import pytest

from dryerdaq.daq.logs.log import Request, find_runs, read_log
from dryerdaq.errors import InputError
from tests.support.layouts import LAYOUTS, Writer


def assert_is(log, made):
    weighed = ~np.isnan(log.values["mass_g"])
    np.testing.assert_allclose(log.elapsed_s[weighed], made.seconds, atol=0.01)
    np.testing.assert_allclose(log.values["mass_g"][weighed], made.grams, rtol=1e-6)
    if made.air:
        assert np.nanmax(np.abs(log.values["air_temperature_c"] - made.air)) < 0.3
    # The only humidity above 20 % is the room's.
    assert not (log.values.get("humidity_pct", np.zeros(1)) > 20).any()


def check(layout, seed, folder):
    made = layout(Writer(seed, folder))
    try:
        log = read_log(made.files, Request(**made.request))
    except InputError as refusal:
        if not made.may_ask:
            raise
        (typed,) = shlex.split(re.search(r"--column ('[^']*'|\S*[^\s.;])", str(refusal))[1])
        log = read_log(made.files, Request(columns=dict([typed.split("=", 1)])))
    assert_is(log, made)
    if made.runs > 1:
        assert len(find_runs(made.files, Request())) == made.runs
        try:
            said = " ".join(read_log(made.files, Request()).warnings)
        except InputError as refusal:
            said = str(refusal)
        assert f"{made.runs} runs" in said
        assert "--run" in said


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("seed", range(12))
def test_a_known_run_comes_back(tmp_path, layout, seed):
    check(layout, seed, tmp_path)
