"""Several procedures on one real study, whose true nulls are not known."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from wfdrlib._checks import Bools
from wfdrlib.experiments.models import Study, give_stream, in_order_of, protected
from wfdrlib.experiments.simulation._errors import SimulationError, call
from wfdrlib.experiments.simulation._extras import Functions
from wfdrlib.experiments.simulation._outcomes import by_name, mask


def decisions(
    pvalues: Any,
    attributes: dict[str, Any],
    procedures: Functions,
    extras: Functions,
    *,
    levels: Sequence[float],
    index: Any,
    seed: int,
) -> pd.DataFrame:
    """A row for each level and test, and a column of booleans for each procedure."""
    fields = {name: _unlabelled(value) for name, value in in_order_of(pvalues, attributes).items()}
    fields = {"pvalues": np.asarray(pvalues, dtype=float), **fields}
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
    study, place = Study(**fields), {"alpha": alpha}
    for position, (label, procedure) in enumerate([*procedures.items(), *extras.items()]):
        give_stream(own := protected(study), seed, (), label)
        try:
            made = call(
                f"on the real data, procedure {label!r}", place, procedure, own, alpha=alpha
            )
        except SimulationError as error:
            cause = error.__cause__
            if position < len(procedures) or getattr(cause, "obj", None) is not own:
                raise
            print(f"Note: {label} is left out on the real data, where {cause}.")
            continue
        for name, outcome in by_name(label, made).items():
            if outcome is not None:
                yield name, mask(name, outcome, study, place)


def _unlabelled(value: Any) -> Any:
    return np.asarray(value) if isinstance(value, pd.Series | pd.Index) else value
