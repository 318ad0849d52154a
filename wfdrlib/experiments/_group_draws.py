"""What a study of `limits.GroupModel` is made of: its tests' groups and means, and its noise."""

from functools import lru_cache
from itertools import groupby

import numpy as np
from scipy import fft

from wfdrlib._checks import Floats, Ints, read_only


@lru_cache(maxsize=2)
def design(
    share: tuple[float, ...], pi0: tuple[float, ...], mean: tuple[float, ...], m: int
) -> tuple[list[int], Ints, Floats]:
    """What all studies of a setting share: the groups' sizes, and each test's group and mean."""
    sizes = np.diff(np.rint(np.cumsum(share) * m).astype(int), prepend=0)
    nulls = np.rint(sizes * np.array(pi0))
    groups = np.repeat(np.arange(sizes.size), sizes)
    null = np.concatenate([np.arange(n) < n0 for n, n0 in zip(sizes, nulls, strict=True)])
    return sizes.tolist(), read_only(groups), read_only(np.where(null, 0, np.array(mean)[groups]))


def toeplitz_noise(rng: np.random.Generator, sizes: list[int]) -> Floats:
    """By circulant embedding: filter white noise on a circle at least twice as long as a group."""
    parts = []
    for n, equals in groupby(sizes):  # several transforms at once cost little more than one
        length = 2 * fft.next_fast_len(max(n, 1), real=True)
        white = fft.rfft(rng.standard_normal((len(list(equals)), length)))
        parts.append(fft.irfft(_toeplitz_filter(length) * white, length)[:, :n].ravel())
    return np.concatenate(parts)


@lru_cache(maxsize=8)
def _toeplitz_filter(length: int) -> Floats:
    """The roots of the eigenvalues. A convex, decreasing correlation has no negative one."""
    lag = np.arange(length)
    return read_only(np.sqrt(fft.rfft(1 / (np.minimum(lag, length - lag) + 1)).real))
