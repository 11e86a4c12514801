import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support.influxd import Influxd
from tests.support.system import missing
from tests.support.webhook import Webhook

# As the command does, before numpy loads: the number of threads moves a fit's last digits.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def real_runs():
    """The folder of measured runs, which are other people's and not in this repository."""
    folder = os.environ.get("DRYERDAQ_REAL_RUNS")
    if not folder:
        pytest.skip("DRYERDAQ_REAL_RUNS does not name a folder of measured runs")
    if not Path(folder).is_dir():
        missing(f"DRYERDAQ_REAL_RUNS names {folder}, which is not a folder")
    return Path(folder)


@pytest.fixture
def influxd(tmp_path):
    with Influxd(tmp_path / "influxd") as server:
        yield server


@pytest.fixture
def webhook():
    with Webhook() as hook:
        yield hook
