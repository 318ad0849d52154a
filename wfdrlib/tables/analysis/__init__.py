"""From a `Table` to the tests in it, and on to decisions.

`_analyse` chooses the column (`_choice`, `_layouts`) and the `_rows`, and `_warnings` checks that
choice against the file's `_adjusted_column` and other `_signs`. It then makes a `_plan` from the
`_options`, has it `_run` on each family, and returns the `_analysis`.
"""

from wfdrlib.tables.analysis._analyse import analyse as analyse
from wfdrlib.tables.analysis._analyse import find_tests as find_tests
from wfdrlib.tables.analysis._analysis import Analysis as Analysis
from wfdrlib.tables.analysis._options import METHODS as METHODS
from wfdrlib.tables.analysis._options import Options as Options
from wfdrlib.tables.analysis._summary import summary_line as summary_line
from wfdrlib.tables.analysis._tests import Tests as Tests
