"""The folds of `discover`: those that the user asks for, or tiles of the covariates."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wfdrlib._checks import Floats, Seed
from wfdrlib._family import Family
from wfdrlib._result import FoldKind
from wfdrlib.procedures._folds import (
    BLOCKS,
    FOLDS,
    Folds,
    fold_kind,
    fresh_seed,
    labelled_folds,
    random_folds,
    run_folds,
)
from wfdrlib.procedures._ranking import Ranking
from wfdrlib.procedures.discover._covariate import Bins, Covariate
from wfdrlib.procedures.discover._grid import Goal
from wfdrlib.procedures.discover._learner import without_folds
from wfdrlib.procedures.discover._neighbours import neighbour_correlation
from wfdrlib.procedures.discover._tiles import cut_tiles

_FEW_TILES = 2 * FOLDS  # with so few, a fold would span too little of the covariate


@dataclass(frozen=True)
class ChosenFolds:
    """The folds, and whether a random deal among equal covariates went by the rank of p."""

    folds: Folds
    by_rank: bool = False


def choose_folds(
    family: Family,
    p: Floats,
    covariates: list[Covariate],
    goal: Goal,
    folds: Any,
    rng: Seed,
    *,
    exact: bool,
) -> ChosenFolds:
    """Read the argument `folds`. `p` is what the learner may see of the p-values.

    For an `exact` guarantee the law of the folds must not depend on the p-values.
    """
    match fold_kind(folds, auto=True):
        case FoldKind.RUNS:
            return ChosenFolds(run_folds(family.m))
        case FoldKind.LABELS:
            return ChosenFolds(_merged(labelled_folds(family, folds)))
        case FoldKind.RANDOM:
            return _at_random(p, covariates, min(int(folds), BLOCKS), rng)
    for along in _to_tile(p, [x.learning_bins for x in covariates], goal, exact=exact):
        if tiled := _from_tiles(along, p, covariates, rng, exact=exact):
            return tiled
    # Labels have no neighbours, so only the order of the rows can say which tests belong together.
    if not exact and neighbour_correlation(p):
        return ChosenFolds(run_folds(family.m))
    return _at_random(p, covariates, FOLDS, rng)


def _to_tile(p: Floats, covariates: list[Bins], goal: Goal, *, exact: bool) -> Iterator[list[Bins]]:
    """The sets of covariates that may be cut into tiles, in the order in which they are tried.

    Tiles cannot be narrow in many directions. So the covariates along which the p-values vary come
    first, unless the guarantee is `exact` and forbids that choice.
    """
    if len(covariates) > 1 and not exact:
        learner, everything = without_folds(p, covariates, goal)
        yield [covariates[j] for j in learner.additive_model(everything).candidates]
    yield sorted(covariates, key=lambda bins: -bins.sizes.size)


def _from_tiles(
    along: list[Bins], p: Floats, covariates: list[Covariate], rng: Seed, *, exact: bool
) -> ChosenFolds | None:
    """Tiles dealt in turn, or None if labels and ties leave too few.

    A tile that is not `whole` is spread over the folds. Only an `exact` guarantee needs that deal
    to be random, so otherwise it is a fixed shuffle, and the seed changes nothing.
    """
    if not (ordered := [bins for bins in along if bins.ordered]):
        return None
    tiles = cut_tiles(ordered)
    tile, spread = tiles.index, ~tiles.whole[tiles.index]
    filled = np.bincount(tile, minlength=tiles.whole.size) > 0
    if filled.sum() <= _FEW_TILES or (filled & tiles.whole).sum() < FOLDS:
        return None
    if not spread.any():
        return ChosenFolds(Folds(tile, FOLDS, FoldKind.SLICES))
    rows = _ranked(covariates).then(p)
    shuffled = random_folds(rows, FOLDS, fresh_seed(rng, p) if exact else 0)
    block = np.where(spread, shuffled.block, tile)
    return ChosenFolds(replace(shuffled, block=block, kind=FoldKind.SLICES), by_rank=True)


def _at_random(p: Floats, covariates: list[Covariate], count: int, rng: Seed) -> ChosenFolds:
    rows = _ranked(covariates)
    if not rows.tied:
        return ChosenFolds(random_folds(rows, count, rng))
    return ChosenFolds(random_folds(rows.then(p), count, fresh_seed(rng, p)), by_rank=True)


def _ranked(covariates: list[Covariate]) -> Ranking:
    rows = covariates[0].ranking
    for x in covariates[1:]:
        rows = rows.then(x.values)
    return rows


def _merged(folds: Folds) -> Folds:
    """Each fold costs a fit, so many are merged. Unions of independent folds are independent."""
    return folds if folds.count <= BLOCKS else Folds(folds.block % BLOCKS, BLOCKS)
