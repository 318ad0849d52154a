"""A paper's statements, held against our numbers by rules that are fixed before the run."""

import sys
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wfdrlib._checks import Floats
from wfdrlib.experiments.claims._estimates import Estimate, as_estimate, holds_estimate

COLUMNS = ["paper", "where", "claim", "published", "ours", "se", "verdict", "note"]
COLUMNS += ["margin", "reason", "figure"]  # files of the first releases lack these
NUMBERS = ["ours", "se", "margin"]
VERDICTS = ["replicated", "differs", "inconclusive", "no data", "not applicable"]
OWN = "wfdrlib"  # a scorecard whose name starts so holds the project's claims, and not a paper's
_ROUNDING = 1e-12  # a relative gap as small as this is no difference

Values = ArrayLike | Estimate | list[Estimate]


@dataclass
class Scorecard:
    """The claims of one paper, each with a computed verdict.

    A simulated value is given as an `Estimate`, which has an interval. A claim *differs* when all
    of that interval is on its wrong side. Otherwise it is *replicated*, provided that all of it is
    on the right side, or that its half-width is at most the claim's `precision`. Otherwise it is
    *inconclusive*. With the default precision of 0, a simulated inequality must hold clearly.

    Plain numbers are exact. A claim about a whole curve has many points, and reports the worst.

    A `reason` is shown only if the claim differs; a `note` always. `figure` is the name under which
    `Run.show` showed the evidence. If the reader changes a notebook's `tests`, a simulated claim is
    *not applicable*, unless `holds_for` names those tests or is ``"any"``. Running a notebook's
    cell again replaces its claims.

    >>> card = Scorecard("Benjamini and Hochberg (1995)")
    >>> card.equal("Thm 1", "FDR = π0·α", 0.04, Estimate(0.0404, 0.0005, 10_000), precision=0.005)
    >>> card.equal("Thm 1", "So in 20 studies", 0.04, Estimate.of([0] * 20), precision=0.005)
    >>> card.to_frame()["verdict"].tolist()
    ['replicated', 'inconclusive']
    """

    paper: str
    _entries: list["_Entry"] = field(default_factory=list, init=False, repr=False)

    def equal(
        self,
        where: str,
        claim: str,
        published: Values,
        ours: Values,
        *,
        tolerance: float = 0.0,
        precision: float = 0.0,
        reason: str = "",
        note: str = "",
        figure: str = "",
        holds_for: str | Collection[str] = (),
    ) -> None:
        """Ours is within `tolerance` (for a printed value, half its last digit) of the paper's."""
        rule = _Rule.of("equal", published, ours, precision, tolerance)
        self._add(_Entry(where, claim, rule, reason, note, figure, holds_for))

    def at_most(
        self,
        where: str,
        claim: str,
        bound: Values,
        ours: Values,
        *,
        precision: float = 0.0,
        reason: str = "",
        note: str = "",
        figure: str = "",
        holds_for: str | Collection[str] = (),
    ) -> None:
        """Ours does not exceed `bound`."""
        rule = _Rule.of("at most", bound, ours, precision)
        self._add(_Entry(where, claim, rule, reason, note, figure, holds_for))

    def at_least(
        self,
        where: str,
        claim: str,
        bound: Values,
        ours: Values,
        *,
        precision: float = 0.0,
        reason: str = "",
        note: str = "",
        figure: str = "",
        holds_for: str | Collection[str] = (),
    ) -> None:
        """Ours is not below `bound`."""
        rule = _Rule.of("at least", bound, ours, precision)
        self._add(_Entry(where, claim, rule, reason, note, figure, holds_for))

    def matches(
        self,
        where: str,
        claim: str,
        plotted: ArrayLike,
        ours: Estimate | list[Estimate],
        *,
        replicates: ArrayLike,
        tolerance: float = 0.0,
        precision: float = 0.0,
        reason: str = "",
        note: str = "",
        figure: str = "",
        holds_for: str | Collection[str] = (),
    ) -> None:
        """Ours equals what the author simulated with `replicates` studies, within both errors.

        The author's studies are taken to vary as ours do. `tolerance` is the error of reading the
        plot. A point is decided if we ran as many studies as the author, or by `precision`.
        """
        mine, n = as_estimate(ours), np.asarray(replicates, dtype=float)
        if not np.isfinite(mine.replicates).all():
            raise ValueError("ours must be an Estimate: its spread gives the author's error too")
        theirs = Estimate(plotted, mine.se * np.sqrt(mine.replicates / n), n, mine.step)
        rule = _Rule.of("matches", theirs, mine, precision, tolerance)
        self._add(_Entry(where, claim, rule, reason, note, figure, holds_for))

    def no_data(
        self, where: str, claim: str, published: str, *, note: str, figure: str = ""
    ) -> None:
        """A claim that cannot be checked, and why."""
        self._add(_Entry(where, claim, published, "", note, figure, "any"))

    def to_frame(self, *, tests: str | None = None) -> pd.DataFrame:
        """One row per claim, in a run with the reader's kind of `tests`, if any."""
        rows = [{"paper": self.paper} | entry.row(tests) for entry in self._entries]
        return pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(NUMBERS, float))

    def _add(self, new: "_Entry") -> None:
        """A claim replaces one with its wording, unless one run of a cell makes two that differ."""
        for position, old in enumerate(self._entries):
            same_wording = (old.where, old.claim) == (new.where, new.claim)
            if same_wording and (old.cell_run != new.cell_run or old.outcome == new.outcome):
                self._entries[position] = new
                return
        self._entries.append(new)


def not_applicable(changed: Collection[str]) -> dict[str, str]:
    """What a claim's row says when these settings are not the paper's."""
    note = f"It is about the paper's settings, and this run changed {', '.join(changed)}."
    return {"verdict": "not applicable", "note": note, "reason": ""}


@dataclass(frozen=True)
class _Rule:
    """How our values must stand to the published ones."""

    relation: Literal["equal", "at most", "at least", "matches"]
    published: Estimate
    ours: Estimate
    precision: float
    tolerance: float

    @classmethod
    def of(
        cls,
        relation: Any,
        published: Any,
        ours: Any,
        precision: float,
        tolerance: float = 0.0,
    ) -> "_Rule":
        if not any(map(holds_estimate, (published, ours))):
            published, ours = np.broadcast_arrays(published, ours)
        published, ours = as_estimate(published), as_estimate(ours)
        gap = ours - published
        if not len(gap) or not np.isfinite([gap.value, gap.se]).all():
            raise ValueError("a claim needs at least one point, and finite values")
        zeros = np.zeros(len(gap))
        return cls(relation, published + zeros, ours + zeros, precision, tolerance)

    def apply(self) -> dict[str, Any]:
        """The verdict, the numbers of the point that decides it, and the rule in words."""
        ours, published = self.ours, self.published
        gap = ours - published
        excess, margin = self._excess(gap.value), gap.margin()
        precise = margin <= self.precision
        if self.relation == "matches":
            precise |= ours.replicates >= published.replicates
        wrong = excess - margin > _ROUNDING * np.abs(published.value)
        unsure = (excess + margin > 0) & ~precise
        verdict = "differs" if wrong.any() else "inconclusive" if unsure.any() else "replicated"
        deciding = wrong if wrong.any() else unsure if unsure.any() else np.ones_like(wrong)
        worst = np.where(deciding, excess.round(12), -np.inf).argmax()  # rounding breaks no tie
        sign = {"at most": "≤ ", "at least": "≥ "}.get(self.relation, "")
        return {
            "published": f"{sign}{published.value[worst]:.5g}",
            "ours": ours.value[worst],
            "se": gap.se[worst],
            "margin": margin[worst] if margin.any() else np.nan,
            "verdict": verdict,
            "note": self._in_words(margin),
            "reason": _unexplained(excess[worst], margin[worst]) if wrong.any() else "",
        }

    def _excess(self, gap: Floats) -> Floats:
        """How far each point lies on the wrong side of the claim."""
        if self.relation in ("equal", "matches"):
            return np.abs(gap) - self.tolerance
        return gap if self.relation == "at most" else -gap

    def _in_words(self, margin: Floats) -> str:
        words = f"{self.relation} the bound"
        if self.relation in ("equal", "matches"):
            near = f"within {self.tolerance:g} of" if self.tolerance else "equal to"
            words = f"{near} the published value"
        if len(margin) > 1:
            words += f" at all {len(margin)} points (the worst is shown)"
        if margin.any():
            whose = "the noise of both runs" if self.relation == "matches" else "our noise"
            words += f", allowing for {whose}"
            words += f", with precision {self.precision:g}" if self.precision else ""
        return f"Rule: {words}."


def _cell_run() -> int:
    """A number that changes whenever a notebook runs a cell. Elsewhere it stays 0."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell.execution_count if shell else 0


@dataclass(frozen=True)
class _Entry:
    """One claim of a scorecard. Without data, the published value stands in for its rule."""

    where: str
    claim: str
    rule: _Rule | str
    reason: str
    note: str
    figure: str
    holds_for: str | Collection[str]
    cell_run: int = field(default_factory=_cell_run)

    @cached_property
    def outcome(self) -> str:
        return repr(self.row())

    def row(self, tests: str | None = None) -> dict[str, Any]:
        row: dict[str, Any] = {"where": self.where, "claim": self.claim, "figure": self.figure}
        row["reason"] = ""
        if isinstance(self.rule, str):
            return row | {"published": self.rule, "verdict": "no data", "note": self.note}
        row |= self.rule.apply()
        covered = {self.holds_for} if isinstance(self.holds_for, str) else set(self.holds_for)
        if tests and row["margin"] > 0 and not covered & {tests, "any"}:
            return row | not_applicable(["tests"])
        if row["verdict"] == "differs" and self.reason:
            row["reason"] = self.reason
        return row | {"note": " ".join(filter(None, [row["reason"], self.note, row["note"]]))}


def _unexplained(excess: float, margin: float) -> str:
    noise = f", and noise explains at most {margin:.2g}" if margin else ""
    return f"Our value misses the claim by {excess:.3g}{noise}. The cause has not been looked for."
