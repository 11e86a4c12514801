import os
import subprocess
import sys

from tests.support.system import ROOT, program

UNIT = ROOT / "systemd" / "dryerdaq.service"


def verify(folder, text):
    """The unit is checked with a program that exists here in place of the installed one."""
    unit = folder / "dryerdaq.service"
    unit.write_text(text.replace("/opt/dryerdaq/bin/dryerdaq", sys.executable))
    command = [program("systemd-analyze"), "verify", "--recursive-errors=no", unit]
    return subprocess.run(command, capture_output=True, text=True)


def test_the_unit_verifies_and_a_misspelt_one_does_not(tmp_path):
    done = verify(tmp_path, UNIT.read_text())
    assert (done.returncode, done.stderr) == (0, "")
    assert verify(tmp_path, UNIT.read_text().replace("WatchdogSec", "WatchdogSecs")).returncode


def test_the_units_exposure_is_2_or_less():
    command = [program("systemd-analyze"), "security", "--offline=true", "--threshold=20", UNIT]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert "Overall exposure level" in done.stdout


def test_under_the_journal_a_line_has_a_level_and_no_time(tmp_path):
    script = (
        "import logging; from dryerdaq.daq.service.systemd import log_to_stderr; log_to_stderr();"
        "logging.getLogger('dryerdaq.x').warning('one\\ntwo')"
    )
    with (tmp_path / "journal").open("w") as journal:
        stream = os.fstat(journal.fileno())
        env = os.environ | {"JOURNAL_STREAM": f"{stream.st_dev}:{stream.st_ino}"}
        subprocess.run([sys.executable, "-c", script], stderr=journal, env=env, check=True)
    assert (tmp_path / "journal").read_text() == "<4>one\\x0atwo\n"
