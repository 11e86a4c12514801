"""Writes the example study: made-up slabs that dry by diffusion, weighed by hand.

Run it from the project's root. It shares no formula with the analysis.
"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, ".")
from tests.support.slabs import write_study

FOLDER = Path("dryerdaq/daq/study/example")
MINUTES = [0, 5, 10, 15, 20, 30, 40, 50, 60, *range(80, 181, 20), *range(210, 481, 30)]

write_study(FOLDER, np.array(MINUTES), seed=0, scatter=0.1, with_power=True)
