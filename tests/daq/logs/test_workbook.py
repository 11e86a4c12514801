from datetime import timedelta

import openpyxl
import pytest
import xlwt
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import Table, TableCell, TableRow
from odf.text import P

from dryerdaq.daq.logs.log import Request, read_log
from dryerdaq.errors import InputError
from tests.support.logs import GRAMS, MINUTES, MOMENTS, assert_clean, read, save_xlsx

CELLS = [("Time (min)", "Mass (g)"), *zip(MINUTES, GRAMS, strict=True)]


def read_sheets(folder, sheets, **request):
    return read_log(save_xlsx(folder / "log.xlsx", sheets), Request(**request))


@pytest.mark.parametrize(
    "times",
    [
        MOMENTS,
        [moment.time() for moment in MOMENTS],
        [timedelta(hours=23, minutes=30 + minute) for minute in MINUTES],
        [f"{moment:%d/%m/%Y %H:%M}" for moment in MOMENTS],
    ],
)
def test_cells_of_time(tmp_path, times):
    assert_clean(read_sheets(tmp_path, {"A": [("Time", "m/g"), *zip(times, GRAMS, strict=True)]}))


def test_a_clock_format_that_runs_past_a_day(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Time", "m/g"])
    for row, (minute, grams) in enumerate(CELLS[1:], 2):
        book.active.append([(1410 + minute) / 1440, grams])
        book.active.cell(row, 1).number_format = "hh:mm:ss"
    book.save(tmp_path / "log.xlsx")
    assert_clean(read_log(tmp_path / "log.xlsx", Request()))


def test_xls(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("A")
    for row, cells in enumerate(CELLS):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(tmp_path / "log.xls")
    assert_clean(read_log(tmp_path / "log.xls", Request()))


def test_ods(tmp_path):
    book, sheet = OpenDocumentSpreadsheet(), Table(name="A")
    for cells in CELLS:
        sheet.addElement(row := TableRow())
        for cell in cells:
            kind = {} if isinstance(cell, str) else {"valuetype": "float", "value": cell}
            row.addElement(element := TableCell(**kind or {"valuetype": "string"}))
            element.addElement(P(text=str(cell)))
    book.spreadsheet.addElement(sheet)
    book.save(tmp_path / "log.ods")
    assert_clean(read_log(tmp_path / "log.ods", Request()))


def test_rows_keep_their_numbers_in_a_table_that_is_set_off(tmp_path):
    cells = [[], [], *([None, *row] for row in CELLS), [None, 80, "#N/A"]]
    log = read_sheets(tmp_path, {"A": cells}, columns={"mass": "3"})
    assert_clean(log)
    assert "(line 12)" in log.warnings[0]


def test_a_stored_number_is_never_taken_for_thousands(tmp_path):
    cells = [("t/min", "m/g", "note"), (0, 1.234, "2,5"), (1, 1.125, "3,5")]
    assert read_sheets(tmp_path, {"A": cells}).values["mass_g"].tolist() == [1.234, 1.125]


def test_the_sheet_with_the_log_is_found(tmp_path):
    others = {"Notes": [["Apples"]], "Empty": [], "Fit": [("a", "b"), *[(1, 2)] * 20]}
    log = read_sheets(tmp_path, {**others, "Data": CELLS})
    assert_clean(log)
    assert log.source["sheet"] == "Data"


def test_two_logs_need_a_choice(tmp_path):
    sheets = {"Run 1": CELLS[:4], "Run 2": CELLS}
    with pytest.raises(InputError, match=r"1 'Run 1', 2 'Run 2'.*--run"):
        read_sheets(tmp_path, sheets)
    for sheet in ("Run 2", "run 2", "2"):
        assert_clean(read_sheets(tmp_path, sheets, sheet=sheet))
        assert_clean(read_sheets(tmp_path, sheets, run=sheet))
    with pytest.raises(InputError, match="has no sheet 'Run 3'"):
        read_sheets(tmp_path, sheets, sheet="Run 3")


def test_a_ratio_under_a_header_of_percent_is_not_guessed(tmp_path):
    cells = [("t/min", "m/g", "RH (%)"), (0, 2, 0.45), (1, 1, 0.44)]
    assert "may be in % or a ratio" in read_sheets(tmp_path, {"A": cells}).warnings[0]
    log = read_sheets(tmp_path, {"A": cells}, columns={"humidity": "RH (%):ratio"})
    assert log.values["humidity_pct"] == pytest.approx([45, 44])


def test_a_damaged_workbook_is_explained(tmp_path):
    data = save_xlsx(tmp_path / "whole.xlsx", {"A": CELLS}).read_bytes()
    with pytest.raises(InputError, match=r"log\.xlsx is damaged"):
        read(tmp_path, data[: len(data) // 2], "log.xlsx")


@pytest.mark.parametrize("stray", ["x", None])
def test_a_far_cell_is_refused_but_far_formatting_is_not(tmp_path, stray):
    book = openpyxl.load_workbook(save_xlsx(tmp_path / "log.xlsx", {"A": CELLS}))
    book.active.cell(1_000_000, 100, stray).number_format = "0.0"
    book.save(tmp_path / "log.xlsx")
    if stray:
        with pytest.raises(InputError, match="spans 1,000,000 rows and 100 columns"):
            read_log(tmp_path / "log.xlsx", Request())
    else:
        assert_clean(read_log(tmp_path / "log.xlsx", Request()))
