import csv
import io
import json
from dataclasses import replace
from datetime import datetime

import openpyxl
import pytest
from python_calamine import CalamineWorkbook

from dryerdaq.analysis.dryers import dryer_kind
from dryerdaq.analysis.recorded import RecordedAnalysis
from dryerdaq.daq.config.settings import parse_settings
from dryerdaq.daq.logs.replay import replay, run_table
from dryerdaq.daq.present import long_sheet
from dryerdaq.daq.present.export import FORMATS, Row, RunTable, write_export
from dryerdaq.errors import InputError
from tests.support.logs import read, tray_run

START_NS = 1_700_000_000 * 10**9
SETTINGS = {"area": "0.02 m2", "dry_mass": "20 g"}
NOTE = '=1+1;=SUM(A1)\n"quoted", <r>x</r>'


@pytest.fixture(scope="module")
def run():
    """A run as the daemon would leave it: a late first sample, gaps, a note, an extra field."""
    kind = dryer_kind("tunnel")
    analysis = RecordedAnalysis(kind, parse_settings(kind, SETTINGS))
    rows, events = [], [{"kind": "note", "at_s": 300.0, "raised_s": 300.0, "message": NOTE}]
    for index, (minute, grams) in enumerate(zip(*tray_run(), strict=True)):
        elapsed_s = minute * 60 + 1 / 3
        values = {"mass_g": grams, "air_temperature_c": 60.1, "wet_bulb_c": 35.0, "weight_g": 7.0}
        gaps = dict.fromkeys(values, "no reply") if index in (0, 1, 40) else {}
        values = {} if gaps else values
        events += [event.as_json() for event in analysis.update(elapsed_s, values)]
        rows.append(
            Row(START_NS + int(elapsed_s * 1e9), elapsed_s, values, analysis.estimate(), gaps)
        )
    fields = [*rows[2].values, *(result.name for result in kind.results)]
    info = {"rig": "=cmd()", "simulated": False, "end": None}
    return RunTable("@run", kind, SETTINGS, fields, lambda: rows, events, analysis.summary, info)


def exported(table, form):
    write_export(table, form, out := io.BytesIO())
    return out.getvalue()


def assert_replays(log, run):
    summary = replay(log)
    assert {key: value for key, value in summary.items() if key != "source"} == run.summary()
    again = run_table(log, summary).rows()
    assert [(r.elapsed_s, r.estimate) for r in again] == [
        (r.elapsed_s, r.estimate) for r in run.rows()
    ]


@pytest.mark.parametrize("form", FORMATS)
def test_an_export_replays_exactly(tmp_path, run, form):
    assert len(run.events) > 2
    log = read(tmp_path, exported(run, form), f"run.{form}")
    assert_replays(log, run)
    assert (log.kind.name, log.source["start"]) == ("tunnel", "2023-11-14T22:13:20Z")


def test_a_workbook_goes_on_over_further_sheets(tmp_path, run, monkeypatch):
    monkeypatch.setattr(long_sheet, "SHEET_ROWS", 41)
    data = exported(run, "xlsx")
    assert openpyxl.load_workbook(io.BytesIO(data)).sheetnames[:3] == [
        "samples",
        "samples 2",
        "samples 3",
    ]
    assert_replays(read(tmp_path, data, "run.xlsx"), run)


def test_flags_override_what_an_export_carries(tmp_path, run):
    data = exported(run, "csv")
    log = read(tmp_path, data, dryer="batch", settings={"area": "1 m2"})
    assert (log.kind.name, log.settings.area, log.settings.dry_mass) == ("batch", 1, 0.02)
    log = read(tmp_path, data, columns={"mass": "weight_g", "wet_bulb": "none"})
    assert log.values.keys() == {"mass_g", "air_temperature_c"}
    assert log.values["mass_g"][2] == 7


def test_csv_is_plain_with_a_line_a_sample(run):
    text = exported(run, "csv").decode()
    records = list(csv.DictReader(io.StringIO(text)))
    assert text.startswith("time,elapsed_s,mass_g,")
    assert len(records) == text.count("\n") - 1 == len(run.rows())
    assert records[0]["time"] == "2023-11-14T22:13:20.333Z"
    assert (records[0]["mass_g"], records[0]["gaps"][:16]) == ("", "mass_g: no reply")
    assert float(records[2]["mass_g"]) == run.rows()[2].values["mass_g"]
    assert records[2]["events"].startswith("note: =1+1")


@pytest.mark.parametrize("delimiter", ",;")
def test_no_text_in_csv_is_a_formula(run, delimiter):
    text = exported(replace(run, fields=["=a", *run.fields]), "csv").decode()
    cells = [cell for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row]
    assert any("SUM" in cell for cell in cells)
    assert not [cell for cell in cells if cell.startswith(("=", "@", "+"))]


def test_text_stays_text_in_a_workbook(run):
    book = openpyxl.load_workbook(io.BytesIO(exported(run, "xlsx")))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {NOTE, "=cmd()", "@run"} <= {cell.value for cell in cells}
    assert not [cell for cell in cells if cell.data_type == "f"]


def test_the_samples_sheet_is_read_alike_by_two_other_programs(run):
    odd = "a\x1b & <b> _x0041_ ü  "
    values = {"mass_g": 0.1 + 0.2, "air_temperature_c": 1e-7, "wet_bulb_c": float("nan")}
    row = Row(START_NS + 250_000_000, 3, values, {"period": odd}, {})
    data = exported(replace(run, rows=lambda: [row], labels={"=lot": "007"}), "xlsx")
    names, cells = (
        CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_index(0).to_python()
    )
    moment = datetime(2023, 11, 14, 22, 13, 20, 250_000)
    assert cells[:5] == [moment, 3, 0.30000000000000004, 1e-7, ""]
    assert cells[names.index("period")] == odd
    book = openpyxl.load_workbook(io.BytesIO(data))
    sheet = book["samples"]
    assert [cell.value for cell in sheet[2][:5]] == [moment, 3, 0.30000000000000004, 1e-7, None]
    assert (sheet["A1"].font.b, sheet["B2"].font.b, sheet.freeze_panes) == (True, False, "A2")
    assert list(book["labels"].values)[1] == ("=lot", "007")


def test_json_holds_the_whole_run(run):
    document = json.loads(exported(run, "json"))
    assert (document["dryer"], document["settings"]) == ("tunnel", SETTINGS)
    assert (document["events"], document["info"]) == (run.events, run.info)
    assert document["summary"]["samples"] == len(document["samples"]) == len(run.rows())
    assert document["samples"][0]["gaps"]["mass_g"] == "no reply"


@pytest.mark.parametrize("form", FORMATS)
def test_a_run_with_no_samples_is_exported_and_explained(tmp_path, run, form):
    with pytest.raises(InputError, match=r"no samples|no rows"):
        read(tmp_path, exported(replace(run, rows=list, events=[]), form), f"run.{form}")
