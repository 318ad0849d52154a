"""How a model turns its means into p-values, by its own tests or by those asked for."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wfdrlib import _checks as check
from wfdrlib._checks import Floats
from wfdrlib.experiments.models._draw import Draw, in_order_of
from wfdrlib.experiments.models._law import Law
from wfdrlib.experiments.models._noise import with_shared_noise
from wfdrlib.experiments.models._other_tests import OtherTests


@dataclass
class _Request:
    """The tests that a simulation asks of its model, and whether the model has made them."""

    tests: OtherTests | None
    made: bool = False


_IN_EFFECT: ContextVar[_Request | None] = ContextVar("tests", default=None)


@contextmanager
def asking_for(tests: OtherTests | None) -> Iterator[_Request]:
    """Have `tests_of` make these tests, for any model that calls it. None is the model's own."""
    token = _IN_EFFECT.set(request := _Request(tests))
    try:
        yield request
    finally:
        _IN_EFFECT.reset(token)


def gaussian_tests(
    rng: np.random.Generator,
    means: ArrayLike,
    *,
    rho: float = 0.0,
    size: int | None = None,
    two_sided: bool = False,
    df: ArrayLike | None = None,
    **extras: Any,
) -> Draw:
    """Synthetic tests of Z ~ N(means, 1), or those that a simulation's `tests` asks for.

    A one-sided test has a true null if its mean is at most 0, and a `two_sided` one if it is 0.
    Any two statistics have correlation `rho`. With `df`, a number or one for each test, they are
    t-tests whose noncentrality is the mean. `size` draws a batch of that many studies, and `extras`
    become attributes of the draw.

    The draw's `z` holds the signed statistics. Those of t-tests are put on the normal scale, with
    their signs and p-values, so that `z` is always standard normal where the mean is 0.

    The rows keep the order of `means`. Shuffle those, or a procedure that looks at a test's
    position may learn the truth from it.

    >>> rng = np.random.default_rng(0)
    >>> gaussian_tests(rng, [-3, 0, 3]).null, gaussian_tests(rng, [-3, 0, 3], two_sided=True).null
    (array([ True,  True, False]), array([False,  True, False]))
    """
    if "tests" in extras:
        raise ValueError("gaussian_tests takes no tests: pass them to simulate")
    extras = in_order_of(means, extras)
    means, rho = np.asarray(means, dtype=float), check.fraction(rho, "rho", zero=True, one=True)
    degrees = None if df is None else check.finite(np.atleast_1d(df), "df")
    if degrees is not None and (degrees.size not in (1, means.shape[-1]) or degrees.min() <= 0):
        raise ValueError("df must be a positive number, or one for each test")
    made = vars(tests_of(rng, means, rho=rho, size=size, law=Law(two_sided, degrees)))
    return Draw(made.pop("pvalues"), made.pop("null"), **made | extras)


def tests_of(
    rng: np.random.Generator,
    means: Floats,
    *,
    rho: float = 0.0,
    size: int | None = None,
    law: Law = Law(),  # noqa: B008 (it is frozen)
    noise: Floats | None = None,
    mixture: tuple[ArrayLike, ArrayLike] | None = None,
    **extras: Any,
) -> Draw:
    """`gaussian_tests` for the bundled models, which may draw their own standard normal `noise`.

    `mixture` is each null's chance of being false, and its mean if it is. From those the draw gets
    the function `lfdr`, unless the tests are a reader's own, whose densities are not known.
    """
    shape = means.shape[-1:] if size is None else (size, means.shape[-1])
    noise = rng.standard_normal(shape) if noise is None else noise
    request = _IN_EFFECT.get()
    if request and (tests := request.tests):
        request.made = True
        if tests.function:
            return Draw(tests.own(rng, np.broadcast_to(means, shape), rho), means == 0, **extras)
        noise, law = tests.noise(rng, noise), tests.law(law)
    pvalues, z = law.test(rng, means + with_shared_noise(rng, noise, rho))
    if mixture:
        extras["lfdr"] = partial(law.lfdr, *mixture)
    return Draw(pvalues, means == 0 if law.two_sided else means <= 0, z=z, **extras)
