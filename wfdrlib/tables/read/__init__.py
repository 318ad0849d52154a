"""From a file of text, a workbook or Parquet to a `Table`."""

from wfdrlib.tables.read._read import read_table as read_table
