"""From a results file to decisions: read the table, find its tests, and analyse them.

`docs/formats.md` lists the forms of file and the limits, and `docs/adjust.md` the analysis.
"""

from wfdrlib.tables._table import Table
from wfdrlib.tables.analysis._analysis import Analysis, analyse
from wfdrlib.tables.analysis._find import find_tests
from wfdrlib.tables.analysis._tests import Tests
from wfdrlib.tables.read import read_table

__all__ = ["Analysis", "Table", "Tests", "analyse", "find_tests", "read_table"]
