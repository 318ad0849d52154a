"""From a file of any format to a pandas table."""

from wfdrlib.tables.read._parquet import from_arrow as from_arrow
from wfdrlib.tables.read._read import read_table as read_table
