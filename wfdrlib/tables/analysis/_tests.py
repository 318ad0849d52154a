"""The tests in a table, and what was learnt in finding them."""

from dataclasses import dataclass, field

import pandas as pd

from wfdrlib._checks import Ints
from wfdrlib.tables.analysis._layouts import Layout


@dataclass(eq=False, repr=False)
class Tests:
    """What `find_tests` returns.

    Attributes
    ----------
    pvalues
        One per row of the table, NaN where the row is no test. Its name is the column's.
    families
        Each row's family, or None if all form one.
    rows
        The positions of each family's tests, by its label. A lone family's label is "".
    layout
        The tool's layout, with a `name` and a `source`; or None.
    left_out
        The number of rows that the layout or `where` holds to be no tests.
    filtered
        Whether tests seem to be missing, so that no share of true nulls should be estimated.
    study_size
        If the file's own adjusted column shows that tests are missing, how many there were.
    sizes
        If `n_tests` was given, each family's number of tests.
    facts
        How the tests were found, by topic.
    notes, warnings
        Plain sentences on what was assumed, and on why the answer may be wrong.
    """

    __test__ = False  # the name would make pytest collect it

    pvalues: pd.Series
    families: pd.Series | None
    rows: dict[str, Ints]
    layout: Layout | None
    left_out: int = 0
    filtered: bool = False
    study_size: int | None = None
    facts: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    sizes: dict[str, int] | None = None

    def __len__(self) -> int:
        return sum(rows.size for rows in self.rows.values())

    def __repr__(self) -> str:
        families = f" in {len(self.rows):,} families" * (len(self.rows) > 1)
        return (
            f"<{len(self):,} tests{families} from column {self.pvalues.name!r}; "
            f"warnings: {len(self.warnings)}>"
        )
