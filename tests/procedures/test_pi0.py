import numpy as np
import pytest

import wfdrlib as wf
from wfdrlib.procedures._pi0 import storey_pi0_by_fold

P = np.array([0.1, 0.6, 0.9, 0.2, 0.5, 0.7])
W = np.array([0.5, 2.0, 0.5, 1.5, 1.5, 0.0])


def storey_pi0(p, lam, weights):
    return wf.storey(p, lam=lam, weights=weights).pi0


def test_the_estimate_is_not_capped_and_adds_the_largest_weight():
    assert storey_pi0(P, 0.5, np.ones(6)) == pytest.approx((1 + 3) / 3)
    assert storey_pi0(P, 0.5, W) == pytest.approx((2 + 2.5) / 3)


def test_each_fold_has_the_estimate_of_its_own_tests():
    shares = storey_pi0_by_fold(P, 0.5, W, np.array([0, 0, 0, 1, 1, 1]))
    assert shares == pytest.approx([storey_pi0(P[:3], 0.5, W[:3]), storey_pi0(P[3:], 0.5, W[3:])])
