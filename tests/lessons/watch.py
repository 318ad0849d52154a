"""Run inside a notebook's kernel: notice an object that changes after the cell that made it."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

seen = {}  # by identity: an object's first name, the object, and its fingerprint at that time


def fingerprint(value):
    if isinstance(value, pd.DataFrame | pd.Series):
        rows = pd.util.hash_pandas_object(value).to_numpy()
        return fingerprint(rows), list(getattr(value, "columns", []))
    if isinstance(value, np.ndarray):
        return value.shape, hash(value.tobytes())
    if isinstance(value, np.random.Generator):
        return value.bit_generator.state
    if isinstance(value, SimpleNamespace):
        return fingerprint(vars(value))
    if isinstance(value, dict):
        return [(key, fingerprint(entry)) for key, entry in value.items()]
    if isinstance(value, list | tuple | set):
        return [fingerprint(entry) for entry in value]
    return id(value)


def start(shell):
    def note(_):
        for name, value in shell.user_ns.items():
            if name[0] != "_" and name not in shell.user_ns_hidden and id(value) not in seen:
                seen[id(value)] = name, value, fingerprint(value)

    shell.events.register("pre_run_cell", note)


def finish():
    changed = [name for name, value, first in seen.values() if fingerprint(value) != first]
    assert not changed, f"a later cell changed {changed}"
