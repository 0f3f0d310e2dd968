"""The one reader of users' files.

A file passes through these stages, and each may stop with an error that names the key to set:

    containers, text, workbooks   bytes to rows of cells
    layout                        rows to a table of named columns
    timeline, shapes              columns to tracks: times and numbers, still as written
    choosing                      the tracks that the scenario means, and their units
    axis, counters, regular       tracks to readings on a regular grid in UTC
    reading                       several files to one set of readings

`standards` takes NEM12, EPW and PVGIS files from rows straight to tracks.
"""

from gridfolk.environment.series.readers.records import TextTable, read_table

__all__ = ["TextTable", "read_table"]
