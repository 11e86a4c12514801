"""The dashboards of all rigs and of all daemons."""

from dryerdaq.analysis.dryers import dryer_names
from scripts.grafana.board import dashboard
from scripts.grafana.fields import override
from scripts.grafana.panels import events, graph, plot, roll_call, timeline
from scripts.grafana.queries import Banded, Json, Source, sample_units

_DAEMON_UNITS = {
    "healthy": "",
    "uptime_s": "s",
    "memory_mib": "MiB",
    "disk_free_mb": "MB",
    "open_runs": "runs",
    "missed_ticks": "samples",
    "held_samples": "samples",
    "backlog_samples": "samples",
    "instruments_lost": "instruments",
    "receivers_failing": "receivers",
    "refused_lines": "lines",
    "tick_late_p99_s": "s",
}
_DAEMON_EVENTS = (
    "run_started|run_finished|gap|analysis_failed|instrument|influxdb|receiver|disk|store"
    "|clock_step"
)
_TO_THE_RUN = (
    "/d/dryerdaq-${__data.fields.Dryer}?${__url_time_range}"
    "&var-site=${__data.fields.site:percentencode}"
    "&var-rig=${__data.fields.rig:percentencode}"
    "&var-run=${__data.fields.Run:percentencode}"
)


def fleet() -> Json:
    units = sample_units(*dryer_names()) | {"run": None, "dryer": None}
    runs = Source("drying", ("site", "rig", "run"), units, "$tag_site, $tag_run: $col")
    rigs = roll_call(
        runs,
        "Rigs at their last sample",
        ("site", "rig"),
        "Last sample",
        run="Run",
        dryer="Dryer",
        simulated="Data",
        elapsed_s="Elapsed",
        period="Period",
        steady_state="Drum",
        drying_rate_g_min="Drying rate",
        moisture_db="Moisture, dry basis",
        h_w_m2k=Banded("h"),
        h_flags="Flags of h",
        gaps="Missing",
    )
    link = {"links": [{"title": "Open this run", "url": _TO_THE_RUN}], "custom.width": 210}
    rigs["fieldConfig"]["overrides"].append(override("Run", link))
    rows = [
        (8, [rigs]),
        (8, [timeline(runs, "Periods", period="period", steady_state="state")]),
        (
            10,
            [
                graph(runs, "Moisture, dry basis", moisture_db="moisture"),
                graph(runs, "Drying rate", drying_rate_g_min="rate"),
                graph(runs, "Heat transfer", h_w_m2k="h"),
            ],
        ),
        (10, [events(runs.where, "site", "rig")]),
    ]
    return dashboard("fleet", "Fleet", runs, rows)


def daemon() -> Json:
    sites = Source("daemon", ("site",), _DAEMON_UNITS, "$tag_site: $col")
    daemons = roll_call(
        sites,
        "Daemons at their last report",
        ("site",),
        "Last report",
        healthy="State",
        uptime_s="Up for",
        open_runs="Open",
        instruments_lost="Lost",
        missed_ticks="Missed",
        backlog_samples="To forward",
        refused_lines="Refused",
        receivers_failing="Failing",
        disk_free_mb="Free disk",
    )

    def peak(title: str, **labels: str) -> Json:
        """A mean would turn one lost instrument into a fraction, or hide it."""
        return graph(sites, title, statistic="max", **labels)

    # A restart sets the counter back, which is no use of the processor.
    cpu = sites.grouped(['non_negative_derivative(last("cpu_s"), 1s) AS "CPU"'], "none")
    rows = [
        (6, [daemons]),
        (5, [timeline(sites, "Health", healthy="state")]),
        (
            8,
            [
                peak("Instruments lost", instruments_lost="lost"),
                peak("Samples missed in open runs", missed_ticks="missed"),
                peak(
                    "Samples waiting", backlog_samples="for InfluxDB", held_samples="for the disk"
                ),
                peak("Lateness of ticks", tick_late_p99_s="99th percentile"),
            ],
        ),
        (
            8,
            [
                plot(sites, "Processor", cpu, "percentunit", "of one core"),
                peak("Memory", memory_mib="resident"),
                graph(sites, "Free disk", disk_free_mb="free"),
            ],
        ),
        (9, [events(f'"kind" =~ /^({_DAEMON_EVENTS})$/ AND {sites.where}', "site", "rig")]),
    ]
    return dashboard("daemon", "Daemon health", sites, rows)
