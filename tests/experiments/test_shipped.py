"""A quick run finds its paper-scale verdicts by wording, so the two must be refreshed together."""

import re
from pathlib import Path

import nbformat
import pytest

from wfdrlib.experiments.claims._shipped import shipped_claims

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_makes_the_claims_that_ship(path):
    outputs = [
        o for cell in nbformat.read(path, as_version=4).cells for o in cell.get("outputs", [])
    ]
    texts = [output.get("data", {}).get("text/plain", "") for output in outputs]
    rows = [
        row for text in texts if re.match(r"\d+ claims?:", text) for row in text.split("\n")[1:]
    ]
    shipped = shipped_claims(path.stem)
    assert len(rows) == len(shipped), "run `make refresh`"
    for row, where, claim in zip(rows, shipped["where"], shipped["claim"], strict=True):
        assert f"{where} | {claim} | " in row


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_shipped_claim_is_decided_and_a_difference_is_explained(path):
    shipped = shipped_claims(path.stem)
    assert shipped.claim[shipped.verdict == "inconclusive"].tolist() == []
    assert shipped.claim[shipped.reason.str.endswith("not been looked for.")].tolist() == []
