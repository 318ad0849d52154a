"""What a data model returns, and how the papers' models turn means into p-values."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from wfdrlib import _checks as check
from wfdrlib._checks import Floats

if TYPE_CHECKING:
    from wfdrlib.experiments._other_tests import OtherTests


class Study(SimpleNamespace):
    """What a procedure is given: `pvalues`, a `covariate` or None, and a generator `rng`."""

    __slots__ = ("_generator", "_stream")
    _generator: np.random.Generator | None
    _stream: tuple[int, tuple[int, ...], Any]

    def __getattr__(self, name: str) -> Any:
        if name == "covariate":
            return None
        if name == "rng":
            return self._own_generator()
        held = ", ".join(dict.fromkeys([*vars(self), "covariate", "rng"]))
        raise AttributeError(f"the draw has no {name!r}, only {held}", name=name, obj=self)

    def _own_generator(self) -> np.random.Generator:
        """Made at the first use, since most procedures need none."""
        if not hasattr(self, "_stream"):  # outside a simulation, the p-values identify the study
            give_stream(self, 0, (zlib.crc32(self.pvalues.tobytes()),), "")
        if self._generator is None:
            seed, place, name = self._stream
            key = (*place, zlib.crc32(str(name).encode()))
            self._generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
        return self._generator


def give_stream(study: Study, seed: int, place: tuple[int, ...], procedure: Any) -> None:
    """Start `study.rng` afresh. It follows from the procedure's name, so no rival changes it."""
    study._stream, study._generator = (seed, place, procedure), None  # noqa: SLF001


class Draw(Study):
    """One simulated study: `pvalues`, the mask `null` of true nulls, and any other attributes.

    `covariate` is the side information that procedures may use, or None. `rng` is for a procedure
    that needs random numbers: in a simulation, each study and procedure has a stream of its own.
    In a batch, `pvalues` has one row per study, and `null` is broadcast against it.

    >>> draw = Draw([0.01, 0.6], [False, True], groups=["a", "b"])
    >>> draw.groups, draw.covariate
    (['a', 'b'], None)
    """

    __slots__ = ()

    def __init__(self, pvalues: ArrayLike, null: ArrayLike, **extras: Any) -> None:
        super().__init__(pvalues=np.asarray(pvalues), null=np.asarray(null), **extras)
        if self.null.dtype != bool or self.null.shape[-1:] != self.pvalues.shape[-1:]:
            raise ValueError("null must hold True or False for each p-value")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.pvalues, self.null), vars(self)


@dataclass
class _Request:
    """The tests that a simulation asks of its model, and whether the model has made them."""

    tests: "OtherTests"
    made: bool = False


_IN_EFFECT: ContextVar[_Request | None] = ContextVar("tests", default=None)


@contextmanager
def asking_for(tests: "OtherTests") -> Iterator[_Request]:
    """Have `gaussian_tests` and `noisy_tests` make these tests, for any model that calls them."""
    token = _IN_EFFECT.set(request := _Request(tests))
    try:
        yield request
    finally:
        _IN_EFFECT.reset(token)


def tests_in_effect() -> str | None:
    """The name of the `tests` that the running simulation asks for. None means the model's own."""
    request = _IN_EFFECT.get()
    return None if request is None else request.tests.name


def gaussian_tests(
    rng: np.random.Generator,
    means: ArrayLike,
    *,
    rho: float = 0.0,
    size: int | None = None,
    two_sided: bool = False,
    **extras: Any,
) -> Draw:
    """Synthetic tests of Z ~ N(means, 1), or those that a simulation's `tests` asks for.

    A one-sided test has a true null if its mean is at most 0, and a `two_sided` one if it is 0.
    Any two statistics have correlation `rho`. `size` draws a batch of that many studies, and
    `extras` become attributes of the draw.

    >>> rng = np.random.default_rng(0)
    >>> gaussian_tests(rng, [-3, 0, 3]).null, gaussian_tests(rng, [-3, 0, 3], two_sided=True).null
    (array([ True,  True, False]), array([False,  True, False]))
    """
    means, rho = np.asarray(means, dtype=float), check.fraction(rho, "rho", zero=True, one=True)
    batch = () if size is None else (size,)
    noise = rng.standard_normal((*batch, means.shape[-1]))
    return _draw(rng, means, noise, rho, two_sided, extras)


def noisy_tests(
    rng: np.random.Generator,
    means: Floats,
    noise: Floats,
    /,
    *,
    two_sided: bool = False,
    **extras: Any,
) -> Draw:
    """`gaussian_tests` for a model that draws its own standard normal `noise`."""
    return _draw(rng, means, noise, 0.0, two_sided, extras)


def _draw(
    rng: np.random.Generator,
    means: Floats,
    noise: Floats,
    rho: float,
    two_sided: bool,
    extras: dict[str, Any],
) -> Draw:
    if request := _IN_EFFECT.get():
        request.made = True
        pvalues, two_sided = request.tests.pvalues(rng, means, noise, rho, two_sided)
    else:
        pvalues = normal_pvalues(means + with_shared_noise(rng, noise, rho), two_sided)
    return Draw(pvalues, means == 0 if two_sided else means <= 0, **extras)


def with_shared_noise(rng: np.random.Generator, noise: Floats, rho: float) -> Floats:
    """Mix in a share `rho` of variance that all the tests of a study have in common."""
    if not rho:
        return noise
    return np.sqrt(1 - rho) * noise + np.sqrt(rho) * rng.standard_normal((*noise.shape[:-1], 1))


def normal_pvalues(z: Floats, two_sided: bool) -> Floats:
    """Overwrites `z`, since a new array for a batch costs as much as the arithmetic."""
    if two_sided:
        return 2 * normal_pvalues(np.abs(z, out=z), two_sided=False)
    return ndtr(np.negative(z, out=z), out=z)
