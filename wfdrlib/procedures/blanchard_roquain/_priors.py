"""Priors ν on the number of rejections, and the shapes that Theorem 2.7 makes of them."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wfdrlib import _checks as check
from wfdrlib._checks import Floats
from wfdrlib._family import Family
from wfdrlib._result import PerFamily
from wfdrlib.procedures._stepup import Critical

_POWERS = {"harmonic": -1, "uniform": 0, "increasing": 1}  # ν(k) is proportional to k ** power


def prior_shape(prior: ArrayLike | str, family: Family) -> Critical:
    """β(r) / m, where β(r) is the sum of k ν(k) over k <= r: equation (2)."""
    m, k = family.m, np.arange(1.0, family.p.shape[-1] + 1)
    if isinstance(prior, str):
        mass = k ** _POWERS[check.choice(prior, "prior", _POWERS)]
    else:
        mass = _given_masses(prior, m)
    beta = np.append(0, np.cumsum(k[: mass.size] * mass))
    total = np.append(1, np.cumsum(mass))[m]  # of the masses up to each family's own m
    return partial(scaled, partial(beta.take, mode="clip"), 1 / (np.maximum(m, 1) * total))


def scaled(shape: Critical, factor: PerFamily, r: Any) -> Any:
    return shape(r) * factor


def _given_masses(prior: ArrayLike, m: PerFamily) -> Floats:
    mass = check.finite(prior, "prior")
    if np.any(mass.size != m):
        raise ValueError(
            f"prior has length {mass.size}, but needs a mass for each number of rejections from 1 "
            f"to {np.extract(mass.size != m, m)[0]}, the number of p-values that are not missing"
        )
    check.refuse(mass < 0, mass, "prior", "hold numbers of at least 0")
    if mass.size and mass.max() == 0:
        raise ValueError("prior must not be all zero")
    return mass / mass.max(initial=0)  # no overflow, and equal masses add up without rounding
