"""Write a table, and read the output with libraries that did not write it."""

import csv
import io

import openpyxl

import wfdrlib as wf
from wfdrlib.tables.write._write import write_table

ADDED_BY_DEFAULT = ["wfdr_weight", "wfdr_threshold", "wfdr_adjusted", "wfdr_rejected"]


def written(table, kind="csv", result=None, **options):
    stream = io.BytesIO()
    write_table(table, result or wf.bh(table.pvalues(), alpha=0.1), stream, kind, **options)
    return stream.getvalue()


def columns(content, separator=","):
    rows = csv.reader(io.StringIO(content.decode(), newline=""), delimiter=separator)
    return {name: cells for name, *cells in zip(*rows, strict=True)}


def sheet(content):
    return list(openpyxl.load_workbook(io.BytesIO(content)).active.columns)
