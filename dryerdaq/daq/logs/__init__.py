"""Drying logs as people keep them.

A log passes through these steps, which `log.read_log` joins:

    bytes to cells    text, then delimited, workbook or records; each gives a grid
    cells to a table  layout finds the header, naming names the columns, table holds them
    columns to roles  columns and time_columns, by flags or by headings and vocabulary
    cells to numbers  quantities by numbers; times and time_parts by dates and calendar
    rows              extract leaves out what cannot be read, ordering sorts the rest

`replay` feeds the result to an analysis.
"""
