"""From a table and its decisions back to a file."""

from wfdrlib.tables.write._write import format_of as format_of
from wfdrlib.tables.write._write import write_table as write_table
