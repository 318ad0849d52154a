"""A worker's part of a simulation: draw studies, run the procedures, and count their errors."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wfdrlib import _checks as check
from wfdrlib._checks import Bools, Floats
from wfdrlib.experiments._extras import Extra, studies
from wfdrlib.experiments._models import Draw, Study, asking_for, give_stream
from wfdrlib.experiments._moments import Moments
from wfdrlib.experiments._other_tests import OtherTests

Setting = dict[str, Any]
Measure = Callable[[Draw, Any], Any]
Key = tuple[int, str]  # an option's position, and a procedure's name
Outcome = tuple[str, Bools, list[Any]]  # a procedure's name, its rejections and its measures

MEASURES = ("fdr", "power", "discoveries")
_BLOCK = 1000  # studies whose scores are held at a time


@dataclass
class Tally:
    """What is kept of some studies of one setting. Tallies add up."""

    order: list[Key] = field(default_factory=list)  # of the table's rows
    rivals: dict[Key, list[str]] = field(default_factory=dict)  # those of the paired differences
    moments: Moments | None = None  # for each key of `rivals`: its measures, then their differences
    scores: dict[Key, list[Floats]] = field(default_factory=dict)  # measure × study, if asked for
    sizes: set[int] = field(default_factory=set)  # the numbers of tests
    other_tests: bool = False  # whether the model made the tests that were asked for

    def add(self, other: "Tally") -> None:
        if self.sizes and self.rivals.keys() != other.rivals.keys():
            raise _took_part_in_some(min(self.rivals.keys() ^ other.rivals.keys())[1])
        self.moments = (
            self.moments + other.moments if self.moments and other.moments else other.moments
        )
        for key, scores in other.scores.items():
            self.scores.setdefault(key, []).extend(scores)
        self.order = self.order or other.order
        self.rivals, self.sizes = other.rivals, self.sizes | other.sizes
        self.other_tests |= other.other_tests


@dataclass(frozen=True)
class Job:
    """All that a worker needs to score draws."""

    model: Callable[..., Draw]
    procedures: dict[str, Callable[..., Any]]
    options: list[Setting]
    measures: dict[str, Measure]  # of a draw, which may be a batch, and a procedure's outcome
    extra_measures: dict[str, Measure]  # of one study and its booleans
    versus: list[str]
    tests: OtherTests | None
    per_study: bool
    seed: int
    replicates: int
    batch: int | None

    @property
    def names(self) -> list[str]:
        return [*MEASURES, *self.measures, *self.extra_measures]

    @property
    def n_draws(self) -> int:
        return -(-self.replicates // (self.batch or 1))

    def run(self, number: int, setting: Setting, draws: range) -> Tally:
        """Score these draws of the setting with this `number`."""
        tally, step = Tally(), -(-_BLOCK // (self.batch or 1))
        for start in range(0, len(draws), step):
            tally.add(self._block(number, setting, draws[start : start + step]))
        return tally

    def _block(self, number: int, setting: Setting, draws: range) -> Tally:
        tally, records = Tally(), defaultdict(list)
        for index in draws:
            draw = self._draw(number, setting, index, tally)
            signals = draw.null.shape[-1] - _trues(draw.null)
            for key, rejected, measured in self._outcomes(draw, setting, (number, index)):
                counts = (_trues(rejected), _trues(rejected & draw.null), signals, *measured)
                records[key].append(np.broadcast_arrays(*counts) if self.batch else counts)
        for (_, name), rows in records.items():
            if len(rows) < len(draws):
                raise _took_part_in_some(name)
        # Sorted, since a procedure that returns a dict need not keep its order from draw to draw.
        scores, series = {key: _scores(records[key]) for key in sorted(records, key=repr)}, []
        tally.order = list(records)
        for key, values in scores.items():
            tally.rivals[key] = [name for name in self.versus if (key[0], name) in scores]
            series += [values, *(values - scores[key[0], name] for name in tally.rivals[key])]
        tally.moments = Moments.of(np.concatenate(series)) if series else None
        tally.scores = {key: [values] for key, values in scores.items() if self.per_study}
        return tally

    def _draw(self, number: int, setting: Setting, index: int, tally: Tally) -> Draw:
        # Each draw has a stream of its own, so that none depends on who computes it.
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(number, index)))
        size = {"size": min(self.batch, self.replicates - index * self.batch)} if self.batch else {}
        if self.tests is None:
            draw = self.model(rng, **setting, **size)
        else:
            with asking_for(self.tests) as request:
                draw = self.model(rng, **setting, **size)
            tally.other_tests |= request.made
        if not isinstance(draw, Draw):
            raise TypeError(f"model must return a Draw, not {type(draw).__name__}")
        draw.pvalues = check.read_only(draw.pvalues.view())  # the next procedure needs it too
        tally.sizes.add(draw.pvalues.shape[-1])
        return draw

    def _outcomes(
        self, draw: Draw, setting: Setting, stream: tuple[int, int]
    ) -> Iterator[tuple[Key, Bools, list[Any]]]:
        """The key, the rejections and the measures of each procedure under each option."""
        singles = studies(draw) if self.extra_measures else []
        for position, option in enumerate(self.options):
            place, seen = setting | option, set()
            for label, procedure in self.procedures.items():
                if isinstance(procedure, Extra):
                    made = self._extra(label, procedure, draw, place, stream)
                else:
                    give_stream(draw, self.seed, stream, label)
                    made = self._ordinary(label, procedure, draw, option, place)
                for name, rejected, measured in made:
                    if name in seen:
                        raise ValueError(f"{name!r} names two procedures: rename one")
                    seen.add(name)
                    for title, measure in self.extra_measures.items():
                        measured.append(_each_study(title, measure, singles, rejected, place))
                    yield (position, name), rejected, measured

    def _ordinary(
        self, label: str, procedure: Callable[..., Any], draw: Draw, option: Setting, place: Setting
    ) -> list[Outcome]:
        try:
            made = procedure(draw, **option)
        except Exception as error:
            error.add_note(f"In procedure {label!r}{_at(place)}.")
            raise
        return [
            (name, mask(name, one, draw, place), [f(draw, one) for f in self.measures.values()])
            for name, one in by_name(label, made).items()
        ]

    def _extra(
        self, name: str, procedure: Extra, draw: Draw, place: Setting, stream: tuple[int, ...]
    ) -> list[Outcome]:
        alpha = procedure.level(place)
        place, masks, singles = place | {"alpha": alpha}, [], studies(draw)
        for row, study in enumerate(singles):
            give_stream(study, self.seed, (*stream, row), name)
            try:
                outcome = procedure(study, alpha=alpha)
            except (Exception, SystemExit) as error:
                raise failure(f"procedure {name!r}", place, error) from error
            if outcome is not None:
                masks.append(mask(name, outcome, study, place))
        if not masks:
            return []
        if len(masks) < len(singles):
            raise _took_part_in_some(name)
        rejected = np.reshape(masks, draw.pvalues.shape)
        outcome = outcome if rejected.ndim == 1 else rejected
        return [(name, rejected, [_or_nan(f, draw, outcome) for f in self.measures.values()])]


def by_name(label: str, made: Any) -> dict[str, Any]:
    """The outcomes that one call returned. None sits out."""
    if isinstance(made, np.ndarray) or not isinstance(made, Mapping):  # the first test is quicker
        return {} if made is None else {label: made}
    return {name: outcome for name, outcome in made.items() if outcome is not None}


def mask(name: str, outcome: Any, draw: Study, place: Setting) -> Bools:
    try:
        rejected = np.asarray(getattr(outcome, "rejected", outcome))
    except ValueError:  # ragged, such as a tuple of decisions and a count
        rejected = np.asarray(None)
    if rejected.dtype == bool and rejected.shape == draw.pvalues.shape:
        return rejected
    got = f"{rejected.dtype} of shape {rejected.shape}" if rejected.ndim else type(outcome).__name__
    raise ValueError(
        f"procedure {name!r} must return a Result or True/False for each test, in the shape "
        f"{draw.pvalues.shape}, but{_at(place)} it returned {got}"
    )


def failure(what: str, place: Setting, error: BaseException) -> RuntimeError:
    return RuntimeError(f"{what} failed{_at(place)}: {type(error).__name__}: {error}")


def _took_part_in_some(name: str) -> ValueError:
    return ValueError(
        f"procedure {name!r} gave decisions for only some studies of a setting, which would bias "
        "its FDR. It must return None for all of them or for none"
    )


def _each_study(
    name: str, measure: Measure, singles: list[Draw], rejected: Bools, place: Setting
) -> Any:
    rows = np.atleast_2d(check.read_only(rejected.view()))
    try:
        values = [float(measure(study, row)) for study, row in zip(singles, rows, strict=True)]
    except (Exception, SystemExit) as error:
        raise failure(f"measure {name!r}", place, error) from error
    return values[0] if rejected.ndim == 1 else values


def _at(place: Setting) -> str:
    return " at " + ", ".join(f"{key}={value}" for key, value in place.items()) if place else ""


def _or_nan(measure: Measure, draw: Draw, outcome: Any) -> Any:
    """A paper's measure may read weights, which a reader's procedure need not have."""
    try:
        return measure(draw, outcome)
    except (AttributeError, TypeError):
        return np.nan


def _trues(rejected: np.ndarray) -> Any:
    if rejected.ndim == 1:
        return np.count_nonzero(rejected)
    return rejected.sum(axis=-1, dtype=np.int32)


def _scores(records: list[Any]) -> Floats:
    """FDP, power, discoveries and the measures, from the counts of single studies or of batches."""
    single = np.ndim(records[0][0]) == 0
    table = np.array(records, dtype=float).T if single else np.hstack(records, dtype=float)
    found, false, signals, *measured = table
    power = (found - false) / np.maximum(signals, 1)
    return np.array([false / np.maximum(found, 1), power, found, *measured])
