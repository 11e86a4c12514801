"""What dryerdaq costs, as a table: python -m benchmarks.speed [PART...] [--beside CHECKOUT]"""

import argparse
import compileall
import tempfile
from pathlib import Path

from benchmarks.speed import commands, disk, forwarding, long_run, polling
from benchmarks.speed.checkout import Checkout
from tests.support.system import ROOT

USUAL = {
    "disk": disk.measure,
    "ticks": long_run.measure_ticks,
    "commands": commands.measure,
    "polling": polling.measure,
    "growth": long_run.measure_growth,
}
PARTS = USUAL | {
    "million": commands.measure_million,
    "drain": forwarding.measure_drain,
    "sites": forwarding.measure_sites,
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
parser.add_argument("--beside", type=Path, help="a checkout of another version, to measure too")
parser.add_argument("--seconds", type=float, default=60, help="how long the pollers are measured")
options = parser.parse_args()
if unknown := set(options.parts) - set(PARTS):
    parser.error(f"no part {unknown.pop()}")
if options.beside and not (options.beside / "dryerdaq" / "__main__.py").exists():
    parser.error(f"--beside: {options.beside} is not a checkout of dryerdaq")

options.checkouts = [Checkout("this", ROOT)]
options.checkouts += [Checkout("other", options.beside.resolve())] if options.beside else []
for checkout in options.checkouts:
    # As pip does on installing. With PYTHONDONTWRITEBYTECODE set, each start would compile anew.
    compileall.compile_dir(checkout.root / "dryerdaq", quiet=1)

print(f"| Work | This version | {options.beside or ''} | Target |\n|---|---|---|---|")
for name in options.parts or USUAL:
    # Not in /tmp, which may be held in memory, where nothing counts as written to a disk.
    (ROOT / ".cache").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=ROOT / ".cache") as folder:
        for work, figures, target in PARTS[name](Path(folder), options):
            ours, theirs, *_ = [*figures, ""]
            print(f"| {work} | {ours} | {theirs} | {target} |", flush=True)
