"""A version of dryerdaq to measure. Each runs with the libraries that are installed here."""

import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from tests.support.served import Served
from tests.support.system import COMMAND


@dataclass(frozen=True)
class Checkout:
    name: str
    root: Path

    @property
    def env(self):
        return {"PYTHONPATH": str(self.root), "PYTHONSAFEPATH": "1"}

    def served(self, folder, config_text):
        return Served(folder / self.name, config_text, self.env)

    def script(self, code, *arguments):
        return subprocess.Popen([sys.executable, "-c", code, *arguments], env=os.environ | self.env)

    def cpu_seconds(self, *arguments):
        """Of one whole command. It is the time waited on an idle machine, and steadier."""
        env = os.environ | self.env | {"OPENBLAS_NUM_THREADS": "1"}  # its idle threads spin
        command = [*COMMAND, *map(str, arguments)]
        quiet = subprocess.DEVNULL
        with subprocess.Popen(command, stdout=quiet, stderr=quiet, env=env) as process:
            _, status, usage = os.wait4(process.pid, 0)
        assert status == 0, command
        return usage.ru_utime + usage.ru_stime
