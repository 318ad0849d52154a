"""A `Result` cannot be changed, and shows itself anywhere."""

import copy
import io
import json
import pickle
import sys

import numpy as np
import pandas as pd
import pytest

import wfdrlib as wf
from wfdrlib._family import Family

COPIES = {
    "itself": lambda result: result,
    "pickled": lambda result: pickle.loads(pickle.dumps(result)),
    "deep copy": copy.deepcopy,
}
FIELDS = {"alpha": 0.1, "method": "λ method", "guarantee": "FDR ≤ α, says Šidák ∎", "account": None}


@pytest.mark.parametrize("copied", COPIES.values(), ids=COPIES)
def test_nothing_in_a_result_can_be_changed(copied):
    original = wf.cross_addow([0.001, 0.3, 0.02, 0.9], list("aabb"), folds=2)
    assert original.adjusted is not None
    result = copied(original)
    for name in ("pvalues", "rejected", "thresholds", "weights", "folds", "adjusted"):
        np.testing.assert_array_equal(getattr(result, name), getattr(original, name))
        assert not getattr(result, name).flags.writeable, name
    for change in ("pi0['a'] = 0", "del pi0['a']", "pi0.update(a=0)", "pi0.clear()", "pi0 |= {}"):
        with pytest.raises(TypeError, match="cannot be changed"):
            exec(change, {"pi0": result.pi0})
    assert json.loads(json.dumps(result.pi0)) == original.pi0


@pytest.mark.parametrize("copied", COPIES.values(), ids=COPIES)
def test_contributions_have_an_entry_per_input_row(copied):
    parts = {"age": np.array([1.0, 2.0])}
    result = copied(Family([0.1, None, 0.2]).result(0.1, contributions=parts, **FIELDS))
    np.testing.assert_array_equal(result.contributions["age"], [1, np.nan, 2])
    assert not result.contributions["age"].flags.writeable
    with pytest.raises(TypeError):
        result.contributions["age"] = None


def test_a_result_prints_on_a_cp1252_console(monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    monkeypatch.setattr(sys, "stdout", console)
    result = Family([0.01]).result(0.1, **FIELDS)
    print(result, result.guarantee, f"{result.guarantee}", sep="|", end="", flush=True)
    assert console.buffer.getvalue().decode("cp1252").split("|") == [
        "<Result of lambda method: 1 of 1 tests rejected at alpha = 0.1>",
        *["FDR <= alpha, says Šidák \\u220e"] * 2,
    ]
    assert result.guarantee == FIELDS["guarantee"]


def test_a_result_needs_no_console(monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)
    assert str(wf.bh([0.01]).guarantee).startswith("FDR ≤ α")


def test_the_html_summary_keeps_labels_as_text():
    page = wf.bh(pd.Series([0.01, 0.9], index=["<b>x</b>", "y"]))._repr_html_()
    assert "1 of 2 tests rejected" in page
    assert "&lt;b&gt;x&lt;/b&gt;" in page
