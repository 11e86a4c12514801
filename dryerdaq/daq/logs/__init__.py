"""Drying logs as people keep them.

A file is not taken for one table. It yields series, which are grouped into runs:

    formats/   bytes to grids of cells; a small front end for each format
    tables/    grids to tables, with their headers and the notes around them
    series     tables to series: a column with its own times, its labels and its unit
    runs       series to runs, and `--run`
    roles/     a run's series to roles, by flags or by headers that the values bear out
    times/     a series' time columns to seconds
    rows/      the numbers themselves: taken out, put in order, and joined on time

`log` joins the steps, and `replay` feeds the result to an analysis. `cells/` reads one cell or
header, for all of them. Until `rows/`, the work is done on a table's first rows.
"""
