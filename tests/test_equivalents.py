"""Each row of docs/equivalents.md, against the other tool."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import false_discovery_control
from statsmodels.stats.multitest import multipletests

import wfdrlib as wf
from wfdrlib import datasets

PAGE = (Path(__file__).parents[1] / "docs/equivalents.md").read_text(encoding="utf-8")
ROW = re.compile(r"^\| (\w+) \| `(.+?)`.*? \| `(wf\..+?)`", re.M)
SAME, NEAR = (ROW.findall(part) for part in PAGE.split("## The same idea"))

P = ((np.arange(200) + 0.5) / 200) ** 3
NAMES = {"wf": wf, "np": np, "p": P, "alpha": 0.1, "m": 200, "pi0": 0.319657620841}
# From R 4.2.2 and qvalue 2.30 on P, at c(1, 20, 60, 120, 200). With n = m, on the first 60 of P.
PLACES = [0, 19, 59, 119, 199]
R = {
    'p.adjust(p, "BH")': [
        3.125e-6,
        0.00926859375,
        0.0877686979167,
        0.3555187239583,
        0.992518734375,
    ],
    'p.adjust(p, "BY")': [1.83688467129e-5, 0.0544810809081, 0.51590712263, 1, 1],
    'p.adjust(p, "holm")': [3.125e-6, 0.167761546875, 1, 1, 1],
    'p.adjust(p, "bonferroni")': [3.125e-6, 0.185371875, 1, 1, 1],
    'p.adjust(p, "BH", n = m)': [3.125e-6, 0.00926859375, 0.0877686979167],
    "qvalue(p, lambda = 0.5)$qvalues": [
        1.28125e-6,
        0.0038001234375,
        0.0359851661458,
        0.1457626768229,
        0.4069326810937,
    ],
    "qvalue(p)$qvalues": [
        9.98930065127e-7,
        0.00296277662666,
        0.0280559331603,
        0.113644269465,
        0.31726617727,
    ],
}
# From IHW 1.26 on the bottomly table, with its log mean count.
IHW = {
    "rejections(ihw(p, x, alpha))": 1743,
    "rejections(ihw(p, x, alpha, null_proportion = TRUE))": 2138,
    'rejections(ihw(p, x, alpha, adjustment_type = "bonferroni"))': 391,
}


def test_every_row_is_read():
    assert len(SAME) + len(NEAR) == PAGE.count("| `wf.") > 10


@pytest.mark.parametrize(("tool", "theirs", "ours"), SAME)
def test_the_numbers_are_the_same(tool, theirs, ours):
    if tool in ("statsmodels", "SciPy"):
        peers = {"multipletests": multipletests, "false_discovery_control": false_discovery_control}
        np.testing.assert_allclose(eval(ours, NAMES), eval(theirs, NAMES | peers), rtol=1e-12)
    else:
        places = PLACES[: len(R[theirs])]
        found = eval(ours, NAMES | {"p": P[: places[-1] + 1]})
        np.testing.assert_allclose(found[places], R[theirs], rtol=1e-9)


@pytest.mark.parametrize(("tool", "theirs", "ours"), NEAR)
def test_the_numbers_are_near(tool, theirs, ours):
    if tool == "IHW":
        genes = datasets.bottomly()
        found = eval(ours, NAMES | {"p": genes.pvalue, "x": genes.log_mean_count})
        assert found == pytest.approx(IHW[theirs], rel=0.03)
    else:  # 41 p-values are above a half, and we count one more
        np.testing.assert_allclose(eval(ours, NAMES)[PLACES] * 41 / 42, R[theirs], rtol=1e-9)
