"""Carry out a plan: run its notebooks, gather their claims, check them, and build the book."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from wfdrlib._errors import UserError
from wfdrlib.experiments import records, write_scorecard
from wfdrlib.publish._check import departures
from wfdrlib.publish.run._earlier_run import versions, written_since
from wfdrlib.publish.run._plan import Plan


@dataclass(frozen=True)
class Reproduction:
    """What came of a plan."""

    failed: list[str]
    claims: pd.DataFrame  # without those that earlier runs left in the folder
    departures: list[str]  # from the shipped values, if the plan was to check them
    without_rows: dict[str, list[str]]  # by notebook, the reader's procedures that are in no table
    book: Path | UserError | None  # its first page, or why it could not be built


def reproduce(plan: Plan, *, book: bool) -> Reproduction:
    from wfdrlib.publish.run._run_notebooks import run_all  # which needs Jupyter

    folder = plan.folder
    with records.locked(folder):
        before = versions(folder, _claims_files(folder))
        try:
            failed = run_all(plan)
        finally:
            claims = write_scorecard(folder)  # also of what finished before an interruption
        ours = [Path(file).stem for file in written_since(before, folder, _claims_files(folder))]
        finished = [step.source.stem for step in plan.steps if step.source.stem not in failed]
        checked = finished if plan.check else []
        return Reproduction(
            failed,
            claims[claims["notebook"].isin(ours)] if ours else claims[:0],
            [sentence for name in checked for sentence in departures(folder, name, plan.scale)],
            {name: records.read_record(folder, name).get("without_rows", []) for name in finished},
            _book(folder) if book else None,
        )


def _claims_files(folder: Path) -> list[str]:
    return [f"claims/{path.name}" for path in folder.glob("claims/[!.]*.csv")]


def _book(folder: Path) -> Path | UserError:
    """The results stand even if the book cannot be built."""
    from wfdrlib.publish.book import build

    try:
        return build(folder)
    except UserError as error:
        return error
