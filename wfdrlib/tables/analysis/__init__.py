"""From a table to the tests in it, and on to decisions."""

from wfdrlib.tables.analysis._analysis import Analysis as Analysis
from wfdrlib.tables.analysis._analysis import DoubtfulTable as DoubtfulTable
from wfdrlib.tables.analysis._analysis import analyse as analyse
from wfdrlib.tables.analysis._options import METHODS as METHODS
from wfdrlib.tables.analysis._options import Options as Options
