"""Write a table, and read the output with libraries that did not write it."""

import csv
import io

import openpyxl

from wfdrlib.tables import analyse

ADDED_BY_DEFAULT = ["wfdr_weight", "wfdr_threshold", "wfdr_adjusted", "wfdr_rejected"]


def written(table, kind="csv", keep_text=False, **options):
    stream, options = io.BytesIO(), {"method": "bh", "alpha": 0.1, "strict": False} | options
    analyse(table, **options).write_to(stream, kind, keep_text)
    return stream.getvalue()


def columns(content, separator=","):
    rows = csv.reader(io.StringIO(content.decode(), newline=""), delimiter=separator)
    return {name: cells for name, *cells in zip(*rows, strict=True)}


def sheet(content):
    return list(openpyxl.load_workbook(io.BytesIO(content)).active.columns)
