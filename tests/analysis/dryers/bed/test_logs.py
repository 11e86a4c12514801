"""A log must have all that its dryer cannot do without."""

import pytest

from dryerdaq.daq.logs.log import Request, read_log
from dryerdaq.errors import InputError


def test_a_beds_log_with_no_inlet_is_refused(tmp_path):
    rows = "".join(f"{60 * n},{33 + n},{23 + n / 2}\n" for n in range(9))
    path = tmp_path / "bed.csv"
    path.write_text(f"time (s),outlet_temperature (degC),outlet_wet_bulb (degC)\n{rows}")
    with pytest.raises(InputError, match="--column air_temperature="):
        read_log(path, Request(dryer="bed"))
