"""From a results file to decisions: read the table, find its tests, and analyse them.

`docs/formats.md` lists the forms of file and the limits, and `docs/adjust.md` the analysis.
"""

from wfdrlib.tables._table import Table
from wfdrlib.tables._wording import FLAGS as FLAGS
from wfdrlib.tables._wording import keywords_named
from wfdrlib.tables.analysis import Analysis, Tests, analyse, find_tests
from wfdrlib.tables.read import read_table

__all__ = ["Analysis", "Table", "Tests", "analyse", "find_tests", "keywords_named", "read_table"]
