"""Drying logs of our own making, saved in the ways that people save them."""

import datetime

import numpy as np
import openpyxl

from dryerdaq.daq.logs.log import Request, read_log

MINUTES = [0, 10, 20, 30, 40, 50, 60, 70]
GRAMS = [1030.5, 1018.25, 1006.0, 993.75, 981.5, 969.25, 960.0, 955.5]
START = datetime.datetime(2024, 3, 4, 23, 20)  # passes midnight; day and month can be swapped
MOMENTS = [START + datetime.timedelta(minutes=minute) for minute in MINUTES]


def rows(form, times=MINUTES):
    """The log's lines, each made by a format string or a function of time and mass."""
    make = form.format if isinstance(form, str) else form
    return "".join(make(time, mass) + "\n" for time, mass in zip(times, GRAMS, strict=True))


def read(folder, content, name="log.csv", **request):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_log(path, Request(**request))


def assert_clean(log):
    """That `log` is the one above."""
    np.testing.assert_allclose(log.elapsed_s, np.array(MINUTES) * 60, atol=1e-3)
    np.testing.assert_allclose(log.values["mass_g"], GRAMS, rtol=1e-12)


def save_xlsx(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for row in cells:
            sheet.append(row)
    book.save(path)
    return path


def tray_run():
    """Minutes and grams of a load that loses 0.5 g/min for an hour, then ever less."""
    minutes = np.arange(0, 181, 2.0)
    lost = 0.5 * np.minimum(minutes, 60) + 15 * (1 - np.exp(-np.maximum(minutes - 60, 0) / 30))
    noise = np.random.default_rng(1).normal(0, 0.01, len(minutes))
    return minutes.tolist(), (70 - lost + noise).tolist()
