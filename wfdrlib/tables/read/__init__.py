"""From a file of text, a workbook or Parquet to a `Table`."""
