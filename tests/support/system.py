"""The command under test, and the system parts that tests run it against."""

import os
import random
import shutil
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

COMMAND = [sys.executable, "-m", "dryerdaq"]
ROOT = Path(__file__).parents[2]
UNPACKED = ROOT / ".cache" / "root" / "usr"  # filled by tests/system-parts.sh
# Below the ports that Linux hands out, so no connection takes one before its server has started.
UNASSIGNED_PORTS = range(20000, 32000)

os.environ["PATH"] += "".join(f"{os.pathsep}{UNPACKED / folder}" for folder in ("bin", "sbin"))
if any(UNPACKED.glob("lib/*/*.so.*")):
    libraries = [*map(str, UNPACKED.glob("lib/*-linux-*")), os.environ.get("LD_LIBRARY_PATH")]
    os.environ["LD_LIBRARY_PATH"] = os.pathsep.join(filter(None, libraries))


def missing(what):
    """Skip for want of a system part. In CI that is a failure."""
    if os.environ.get("CI") == "true":
        pytest.fail(what)
    pytest.skip(what)


def program(name):
    """The path of a system program that a test needs."""
    return shutil.which(name) or missing(f"{name} is not installed")


def dryerdaq(*args, **options):
    """Run the command to its end, as a user would. It may never print a traceback."""
    done = subprocess.run(
        [*COMMAND, *map(str, args)], capture_output=True, text=True, timeout=150, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


def free_port():
    while True:
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", random.SystemRandom().choice(UNASSIGNED_PORTS)))
            return probe.getsockname()[1]


def wait_for(condition, seconds=30):
    """The first true result of `condition`. The limit only ends a test that would hang."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"still false after {seconds} s: {condition}"
        time.sleep(0.02)
    return result
