"""`Result.describe` says what was run, and cites papers that the manual lists."""

import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wfdrlib as wf
from tests.procedures.test_battery import PROCEDURES, study

DOCS = Path(__file__).parents[1] / "docs"
P, X = study()


@pytest.mark.parametrize("name", PROCEDURES)
def test_it_has_the_level_the_counts_the_version_and_listed_papers(name):
    result = PROCEDURES[name](P, X, alpha=0.125)
    text = result.describe()
    for fact in "α = 0.125", "m = 900", f"rejected {result.n_rejected}.", wf.__version__:
        assert fact in text
    assert ("FWER" in text) == (result.error == "fwer")
    assert pickle.loads(pickle.dumps(result)).describe() == text
    for source in result.account.sources:
        assert source in text
        assert f"### {source}\n" in (DOCS / "bibliography.md").read_text(encoding="utf-8")
        key = "".join(re.findall(r"[A-Z]\w+|\d+", source))
        assert f"{{{key},\n" in (DOCS / "references.bib").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("result", "lam"),
    [
        (wf.storey(P), "0.05"),
        (wf.storey(P, lam=0.5, weights=X), "0.5"),
        (wf.wamdf(P, alpha=0.1), "0.1"),
        (wf.discover(P, X, lam=0.3), "0.3"),
        (wf.discover(P, alpha=0.2), "0.2"),
    ],
)
def test_an_estimate_comes_with_its_lambda(result, lam):
    assert f"estimated as π0 = {result.pi0:.3g}, with λ = {lam}." in result.describe()


def test_a_given_share_is_not_called_an_estimate_and_groups_have_a_range():
    assert "taken as π0 = 0.8." in wf.bh(P, pi0=0.8).describe()
    text = wf.abh(P, X, pi0={1: 0.9, 2: 0.5, 3: 0.7}).describe()
    assert "in 3 groups" in text
    assert "π0 = 0.5 to 0.9." in text


def test_it_names_the_covariates_that_were_used():
    depth = pd.Series(X, name="depth")
    assert 'from the covariate "depth", by cross-weighting in 5' in wf.discover(P, depth).describe()
    assert "from one covariate" in wf.discover(P, X).describe()
    for rival in wf.adapt, wf.sabha:
        assert 'from the covariate "depth".' in rival(P, depth).describe()
    with pytest.warns(UserWarning, match="left out"):
        result = wf.discover(P, {"a": X, "same": np.ones(900), "b": np.arange(900)})
    assert 'the covariates "a" and "b",' in result.describe()


def test_a_fallback_claims_no_learnt_weights():
    with pytest.warns(UserWarning, match="falling back"):
        text = wf.discover(P[:50], X[:50]).describe()
    assert "weights were learnt" not in text
    assert "fallback: too few tests" in text


def test_families_are_told_apart():
    p = np.where(np.arange(900) < 5, np.nan, P).reshape(3, 300)
    assert "m = 295 to 300 tests in each of 3 separate families" in wf.bh(p, axis=1).describe()
