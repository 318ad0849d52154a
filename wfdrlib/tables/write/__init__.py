"""From a `Table` and its decisions back to a file."""

from wfdrlib.tables.write._write import check_fits as check_fits
from wfdrlib.tables.write._write import format_of as format_of
from wfdrlib.tables.write._write import save_table as save_table
from wfdrlib.tables.write._write import write_table as write_table
