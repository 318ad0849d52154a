"""The check that a simulation's random numbers all come from the streams that it hands out.

Any other generator is copied into each task, where it gives the same numbers again. The studies
then repeat one another, and the table shows a wrong FDR with a small standard error.
"""

import gc
import pickle
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.random import BitGenerator

from wfdrlib.experiments.simulation._errors import SimulationError, at
from wfdrlib.experiments.simulation._grid import Cell
from wfdrlib.experiments.simulation._scoring import Job

Generators = Callable[[], list[BitGenerator]]
_PAUSES = (0.02, 0.03, 0.05)  # seconds


def refuse_other_randomness(job: Job, cells: list[Cell]) -> None:
    """Run each setting's first study twice. A procedure joins in until it has given decisions."""
    job = replace(job, measures={}, extra_measures={})
    cells = [replace(cell, replicates=2) for cell in cells]  # so that a batch is small
    generators = cache(_live_generators)  # listed after a first study, which may have made some
    with warnings.catch_warnings(action="ignore"):  # the simulation itself will give them
        if all(_ignores_rng(job, cell) for cell in cells):
            raise SimulationError(
                "the model takes no random numbers from the rng that it is given. It must take "
                "them all from there, and none from a generator of its own or from np.random"
            )
        for cell in cells:
            decided: set[str] = set()
            if not _repeats(partial(_first_study, job, cell, decided), generators):
                raise _culprit(job, cell, generators)
            waiting = {name: f for name, f in job.procedures.items() if name not in decided}
            job = replace(job, procedures=waiting)


def _ignores_rng(job: Job, cell: Cell) -> bool:
    """Whether the model leaves `rng` as it was, and gives one study for two streams."""
    rng = job.stream(cell, 0)
    first = job.draw(cell, 0, rng)
    untouched = rng.random() == job.stream(cell, 0).random()
    return untouched and _same(first.pvalues, job.draw(cell, 0, job.stream(cell, 1)).pvalues)


def _first_study(job: Job, cell: Cell, decided: set[str]) -> list[Any]:
    """The draw and all the decisions. The procedures that made any are added to `decided`."""
    draw = job.draw(cell, 0, job.stream(cell, 0))
    outcomes = [each for each in job.outcomes(draw, cell, 0) if each.rejected is not None]
    decided.update(outcome.label for outcome in outcomes)
    outcomes.sort(key=lambda outcome: repr(outcome.key))  # a dict need not keep its order
    return [draw.pvalues, draw.null, *(outcome.rejected for outcome in outcomes)]


def _repeats(study: Callable[[], list[Any]], generators: Generators) -> bool:
    """Whether a second run gives the same arrays, and moves no generator that outlives it.

    The arrays alone would not do, since a few random decisions can agree by chance.
    """
    first, second = study(), []
    moved = _moved(generators(), lambda: second.extend(study()))
    for pause in _PAUSES:  # another thread's generator does not stop and go with the study
        if moved:
            restless = _moved(moved, partial(time.sleep, pause))
            moved = _moved([each for each in moved if each not in restless], study)
    return not moved and len(first) == len(second) and all(map(_same, first, second))


def _moved(generators: list[BitGenerator], action: Callable[[], Any]) -> list[BitGenerator]:
    before = [pickle.dumps(each.state) for each in generators]
    action()
    return [
        g for g, state in zip(generators, before, strict=True) if pickle.dumps(g.state) != state
    ]


def _live_generators() -> list[BitGenerator]:
    """NumPy's global generator is among them."""
    kinds = set(BitGenerator.__subclasses__())
    return [each for each in gc.get_objects() if type(each) in kinds]


def _same(first: np.ndarray, second: np.ndarray) -> bool:
    """But for rounding, which linear algebra on several threads does not repeat."""
    return first.shape == second.shape and np.allclose(first, second, atol=0, equal_nan=True)


def _culprit(job: Job, cell: Cell, generators: Generators) -> SimulationError:
    suspects: list[tuple[str, str, dict[str, Any]]] = [("the model", "rng", {})]
    suspects += [(f"procedure {k!r}", "draw.rng", {k: f}) for k, f in job.procedures.items()]
    what, source = "a procedure", "draw.rng"
    for name, its_source, procedures in suspects:
        alone = replace(job, procedures=procedures)
        if not _repeats(partial(_first_study, alone, cell, set()), generators):
            what, source = name, its_source
            break
    return SimulationError(
        f"{what} takes random numbers from outside {source}, or remembers earlier studies"
        f"{at(cell.setting)}. Each worker would repeat those numbers, and the FDR would be wrong. "
        f"Take them all from {source}, and none from a generator of your own or from np.random"
    )
