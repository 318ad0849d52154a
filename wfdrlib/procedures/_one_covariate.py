"""The input rule of the procedures that take exactly one covariate."""

from dataclasses import replace
from typing import Any

from wfdrlib._family import Family
from wfdrlib.procedures.discover import Covariate, read_covariates


def one_covariate(family: Family, covariate: Any) -> Covariate:
    """A column, or a table of one column, as `discover` reads it."""
    columns = read_covariates(family, covariate)
    if len(columns) != 1:
        raise ValueError(
            f"covariate must be one column of numbers or labels, not {len(columns)} columns. "
            "discover takes none, or several"
        )
    ((name, column),) = columns.items()
    return replace(column, name=name or column.name)
