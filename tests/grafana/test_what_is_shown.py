"""The queries on made-up points: odd names, dead sensors, neighbouring runs and long ones."""

import re

import pytest

from dryerdaq.daq.forward.influx.lines import field_set, health_line, series
from tests.support.grafana import Viewer, evaluate
from tests.support.system import ROOT

NOW_S = 1_800_000_000
AWKWARD_SITES = [
    "Plant 2, hall=B",
    "2/3 (old)",
    "O'Neil's \"lab\"",
    "a.c",
    "abc",
    "a|b",
    "a",
    "[x]+*?^{1}$",
    "Küche 厨房",
]


def point(ago_s, measurement="drying", site="lab", rig="tray", run="tray-1", kind=None, **fields):
    dryer = "batch" if measurement == "drying" else None
    key = series(measurement, site=site, rig=rig, run=run, dryer=dryer, kind=kind)
    if measurement == "drying":
        fields["elapsed_s"] = 1e6 - ago_s
    return f"{key} {field_set(fields)} {(NOW_S - ago_s) * 10**9}"


def report(ago_s, site, **fields):
    return health_line(site, (NOW_S - ago_s) * 10**9, {"healthy": 1, **fields})


@pytest.fixture
def write(influxd):
    influxd.results('CREATE DATABASE "dryers"')
    return lambda lines: influxd.write("\n".join(lines))


def test_the_manuals_command_drops_the_demo_from_the_lists(influxd, write):
    for ago_s, site in ((3 * 86_400, "demo"), (60, "lab")):
        write([point(ago_s, site=site), point(ago_s, "event", site=site, kind="note", text="x")])
        write([report(ago_s, site)])
    assert Viewer(influxd, "batch", NOW_S).options["site"] == ["demo", "lab"]
    (command,) = re.findall(r'"(DROP SERIES .*)"', (ROOT / "docs" / "grafana.md").read_text())
    influxd.query(command)
    for board in ("batch", "fleet", "daemon"):
        assert Viewer(influxd, board, NOW_S).options["site"] == ["lab"]
    assert [row["site"] for row in influxd.query("SELECT * FROM event")] == ["lab"]


def test_a_name_chooses_its_own_points_and_no_others(influxd, write):
    for number, site in enumerate(AWKWARD_SITES):
        tags = {"site": site, "rig": f"{number}-é", "run": f"{number}-é-1"}
        write([point(60, mass_g=number, **tags), report(60, site)])
        write([point(60, "event", kind="period", text=site, **tags)])
    for number, site in enumerate(AWKWARD_SITES):
        viewer = Viewer(influxd, "batch", NOW_S, site=site)
        assert viewer.options["site"] == sorted(AWKWARD_SITES)
        assert viewer.options["rig"] == [f"{number}-é"]
        assert [row["Balance"] for row in viewer.panel("timeseries", "Mass")] == [number]
        assert [row["text"] for row in viewer.marks()["Transitions"]] == [site]
        for panel in viewer.board["panels"]:
            viewer.show(panel)
        pair = [site, AWKWARD_SITES[number - 1]]
        for name, title in (
            ("fleet", "Rigs at their last sample"),
            ("daemon", "Daemons at their last report"),
        ):
            rows = Viewer(influxd, name, NOW_S, site=pair).panel("table", title)
            assert sorted(row["site"] for row in rows) == sorted(pair)


def test_runs_rigs_and_sites_within_one_step_are_not_blended(influxd, write):
    rates = {
        ("lab", "tray", "tray-1"): 1,
        ("lab", "tray", "tray-2"): 20,
        ("lab", "oven", "oven-1"): 300,
        ("hall", "tray", "tray-1"): 4000,
    }
    write(
        point(10 - int(run[-1]), site=site, rig=rig, run=run, drying_rate_g_min=rate)
        for (site, rig, run), rate in rates.items()
    )
    fleet = Viewer(influxd, "fleet", NOW_S)
    rows = fleet.panel("timeseries", "Drying rate")
    assert {(row["site"], row["rig"], row["run"]): row["rate"] for row in rows} == rates
    rows = fleet.panel("table", "Rigs at their last sample")
    assert sorted(row["Drying rate"] for row in rows) == [20, 300, 4000]
    newest = Viewer(influxd, "batch", NOW_S, site="lab", rig="tray")
    assert [row["Drying rate"] for row in newest.panel("timeseries", "Drying rate")] == [20]


def test_a_dead_sensor_is_a_hole_in_its_line_and_has_no_latest_value(influxd, write):
    masses = [230, 229, None, 227, None]
    write(
        point(
            900 - 180 * number,
            mass_g=mass,
            net_mass_g=mass,
            h_w_m2k=mass and 35,
            gaps=None if mass else "dead",
        )
        for number, mass in enumerate(masses)
    )
    viewer = Viewer(influxd, "batch", NOW_S)
    assert [row["Balance"] for row in viewer.panel("timeseries", "Mass")] == masses
    assert [row["Load"] for row in viewer.panel("stat", "Net mass")] == [None]
    assert [row["Missing"] for row in viewer.panel("stat", "State")] == ["dead"]
    (rig,) = Viewer(influxd, "fleet", NOW_S).panel("table", "Rigs at their last sample")
    assert (rig["time"], rig["h"], rig["Missing"]) == ((NOW_S - 180) * 10**9, None, "dead")


def test_a_note_is_in_the_table_but_in_no_annotation(influxd, write):
    write([point(60, mass_g=1), point(30, "event", kind="note", text="<b>turned</b>")])
    viewer = Viewer(influxd, "batch", NOW_S)
    assert [row["Event"] for row in viewer.panel("table", "Events")] == ["<b>turned</b>"]
    assert not any(viewer.marks().values())


def test_a_long_run_at_one_second_gives_a_thousand_rows_a_panel(influxd, write):
    span_s = 30_000
    write(point(ago, mass_g=ago, period="falling_rate") for ago in range(1, span_s))
    viewer = Viewer(influxd, "batch", NOW_S, span_s)
    assert max(len(viewer.show(panel)) for panel in viewer.board["panels"]) <= 1001
    assert viewer.panel("timeseries", "Mass")[-1]["Balance"] == 15.5  # the mean of 1 to 30


def test_a_brief_fault_is_not_averaged_away_and_a_restart_uses_no_processor(influxd, write):
    write(
        report(ago, "lab", instruments_lost=ago == 90, cpu_s=(600 - ago) % 300 / 50)
        for ago in range(15, 601, 15)
    )
    viewer = Viewer(influxd, "daemon", NOW_S)
    assert {row["lost"] for row in viewer.panel("timeseries", "Instruments lost")} == {None, 0, 1}
    assert {round(row["CPU"], 9) for row in viewer.panel("timeseries", "Processor")} == {0.02}


@pytest.mark.parametrize("second", [0, 1, 59])
def test_silence_is_told_site_by_site_at_any_second_of_the_minute(influxd, write, second):
    silent_for_s = {"live": 15, "restarting": 230, "dead": 361, "long dead": 47 * 3600}
    write(
        report(ago + earlier, site)
        for site, ago in silent_for_s.items()
        for earlier in range(0, 600, 15)
    )
    firing = evaluate(influxd, "dryerdaq-silent", NOW_S + second)
    assert firing == {"live": False, "restarting": False, "dead": True, "long dead": True}


def test_a_new_run_is_no_transition(influxd, write):
    write([point(120, period="equilibrium"), point(60, run="tray-2", period="constant_rate")])
    assert evaluate(influxd, "dryerdaq-constant-rate", NOW_S) == {"tray-2": False}
