"""Several procedures on one real study, whose true nulls are not known."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from wfdrlib import _checks as check
from wfdrlib._checks import Bools
from wfdrlib.experiments._extras import Functions
from wfdrlib.experiments._models import Study, give_stream
from wfdrlib.experiments._scoring import by_name, failure, mask


def decisions(
    fields: dict[str, Any],
    procedures: Functions,
    extras: Functions,
    *,
    levels: Sequence[float],
    index: Any,
    seed: int,
) -> pd.DataFrame:
    """A row for each level and test, and a column of booleans for each procedure."""
    fields = {name: _read_only(value) for name, value in fields.items()}
    m = len(fields["pvalues"])
    tests = {
        "test": np.arange(m) if index is None else np.asarray(index),
        "pvalue": fields["pvalues"],
        "covariate": fields.get("covariate"),
    }
    parts = []
    for alpha in levels:
        columns = tests | {"alpha": alpha, "m": m}
        for name, rejected in _outcomes(fields, procedures, extras, alpha, seed):
            if name in columns:
                raise ValueError(f"{name!r} would name two columns of the table: rename one")
            columns[name] = rejected
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def _outcomes(
    fields: dict[str, Any], procedures: Functions, extras: Functions, alpha: float, seed: int
) -> Iterator[tuple[str, Bools]]:
    for position, (label, procedure) in enumerate([*procedures.items(), *extras.items()]):
        study, place = Study(**fields), {"alpha": alpha}
        give_stream(study, seed, (), label)
        try:
            made = procedure(study, alpha=alpha)
        except Exception as error:
            lacking = isinstance(error, AttributeError) and error.obj is study
            if not lacking or position < len(procedures):
                raise failure(f"on the real data, procedure {label!r}", place, error) from error
            print(f"Note: {label} is left out on the real data, where {error}.")
            continue
        for name, outcome in by_name(label, made).items():
            yield name, mask(name, outcome, study, place)


def _read_only(value: Any) -> Any:
    is_array = isinstance(value, np.ndarray | pd.Series | pd.Index)
    return check.read_only(np.asarray(value).view()) if is_array else value
