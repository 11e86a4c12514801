"""CPU a value and memory, for dryerdaq and its peers, each on a like bus of the same plant."""

import ctypes
import json
import re
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

from benchmarks.speed.peers import PEERS
from benchmarks.speed.plant import REGISTERS, config_for, plant
from tests.support.influxd import Influxd
from tests.support.system import wait_for
from tests.support.webhook import Webhook

WARM_UP_S = 10


def cpu_seconds(pid):
    """User and system time of all of a process's threads, to the nanosecond."""
    clock = ctypes.c_int()
    assert ctypes.CDLL(None).clock_getcpuclockid(pid, ctypes.byref(clock)) == 0
    return time.clock_gettime(clock.value)


def peak_mib(pid):
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1024


def costs(pollers, seconds):
    """By name, microseconds of CPU a value and the peak memory. A poller is (pid, count).

    All run at once, so that a slow spell of the machine falls on each.
    """

    def readings():
        time.sleep((0.8 - time.monotonic()) % 1)  # when this second's polls and ticks are done
        cpu = {name: cpu_seconds(pid) for name, (pid, _) in pollers.items()}
        return {name: (cpu[name], count()) for name, (_, count) in pollers.items()}

    for _, count in pollers.values():
        wait_for(count, 60)
    time.sleep(WARM_UP_S)
    before = readings()
    time.sleep(seconds - 0.5)
    return {
        name: (
            (cpu - before[name][0]) / (count - before[name][1]) * 1e6,
            peak_mib(pollers[name][0]),
        )
        for name, (cpu, count) in readings().items()
    }


def start_peer(stack, folder, peer, port):
    folder.mkdir()
    if (ready := peer(folder, port)) is None:
        return None
    command, values = ready
    with (folder / "stdout").open("w") as out:
        process = subprocess.Popen(command, stdout=out, stderr=subprocess.DEVNULL)
    stack.enter_context(process)
    stack.callback(process.kill)
    return process.pid, values


def start_daemon(stack, checkout, folder, ports):
    influxd = stack.enter_context(Influxd(folder / f"influxd-{checkout.name}"))
    webhook = stack.enter_context(Webhook())
    alert = f'alert = [{{ url = "{webhook.url}" }}]\n'
    daemon = stack.enter_context(checkout.served(folder, alert + config_for(ports, influxd.url)))

    def values():
        return daemon.rows("SELECT count(*) AS n FROM main.samples")[0]["n"] * len(REGISTERS)

    return daemon, influxd, (daemon.process.pid, values)


def ticks_of(daemon, influxd):
    """Stops the daemon, and checks that it did all the work: estimates, store and InfluxDB."""
    late_s = daemon.api.get("status")["figures"]["tick_late_p99_s"]
    assert daemon.terminate() == 0
    samples = daemon.samples()
    assert influxd.query("SELECT count(elapsed_s) FROM drying")[0]["count"] == len(samples)
    assert "drying_rate_g_min" in json.loads(samples[-1]["estimate"])
    due = daemon.rows("SELECT max(elapsed_s) + 1 AS n FROM samples GROUP BY run")
    whole = sum(sample["gaps"] is None for sample in samples)
    return f"{round(sum(run['n'] for run in due)) - whole}; {late_s * 1e3:.0f} ms"


def one_round(folder, options, buses, peers):
    with plant(buses * len(options.checkouts) + len(peers)) as ports, ExitStack() as stack:
        pollers, daemons = {}, []
        for checkout in options.checkouts:
            own = [ports.pop() for _ in range(buses)]
            daemon, influxd, pollers[checkout] = start_daemon(stack, checkout, folder, own)
            daemons.append((daemon, influxd))
        for name, peer in peers.items():
            if started := start_peer(stack, folder / name, peer, ports.pop()):
                pollers[name] = started
        return costs(pollers, options.seconds), [ticks_of(*each) for each in daemons]


def measure(folder, options):
    found, ticks = one_round(folder / "20", options, 1, PEERS)
    micros, memory = zip(*(found[checkout] for checkout in options.checkouts), strict=True)
    yield "CPU a value, 20 rigs", [f"{each:.0f} µs" for each in micros], ""
    for name, target in (("a bare pymodbus loop", "3 times"), ("collectd", "0.5"), ("modpoll", "")):
        if name in found:
            theirs, mib = found[name]
            ratios = [f"{each / theirs:.2f} times" for each in micros]
            yield f"The same, against {name} ({theirs:.0f} µs, {mib:.0f} MiB)", ratios, target
        else:
            yield f"The same, against {name}", ["it cannot be had here"], target
    yield "Memory, 20 rigs with an alert URL", [f"{each:.0f} MiB" for each in memory], "130 MiB"
    yield "20 rigs: samples missed or with a gap; 99 % of ticks within", ticks, ""

    many, ticks = one_round(folder / "200", options, 10, {})
    ratios = [f"{many[c][0] / found[c][0]:.2f} times" for c in options.checkouts]
    yield "CPU a value with ten times the rigs", ratios, "1.3 times"
    yield "Memory, 200 rigs", [f"{many[c][1]:.0f} MiB" for c in options.checkouts], ""
    yield "200 rigs: samples missed or with a gap; 99 % of ticks within", ticks, ""
