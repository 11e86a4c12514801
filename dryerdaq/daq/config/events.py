"""The kinds of event that any run or daemon can raise. A kind of dryer may declare more."""

ANALYSIS_KINDS = (
    "period",
    "period_withdrawn",
    "target_reached",
    "disturbance",
    "frozen",
    "stop_rule",
)

DAEMON_KINDS = (
    "run_started",
    "run_finished",
    "still_drying",
    "gap",
    "note",
    "record",
    "struck",
    "tare",
    "corrected",
    "config",
    "analysis_failed",
    "limit",
    "instrument",
    "influxdb",
    "receiver",
    "disk",
    "store",
    "clock_step",
)

QUIET_KINDS = frozenset(
    {
        "disturbance",
        "stop_rule",
        "run_started",
        "note",
        "record",
        "struck",
        "tare",
        "corrected",
        "clock_step",
    }
)
"""Stored and shown like the rest, but sent only to a receiver that lists them."""
