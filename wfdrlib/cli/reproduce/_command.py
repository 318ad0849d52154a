"""`wfdr reproduce`: run notebooks, gather their claims, and build the book."""

import argparse
import sys
from importlib.util import find_spec
from pathlib import Path

from wfdrlib._console import printable
from wfdrlib._errors import UserError
from wfdrlib.experiments import summary, write_scorecard
from wfdrlib.publish.run._cells import parameters
from wfdrlib.publish.run._notebooks import select
from wfdrlib.publish.run._plan import Plan, make_plan, read


def run(args: argparse.Namespace) -> int:
    _require_jupyter()
    if args.list:
        print(printable("\n\n".join(map(_listing, select(args.notebooks)))))
        return 0
    from wfdrlib.publish.run._run_notebooks import Stopped, stoppable

    try:
        with stoppable():
            return _reproduce(make_plan(args), book=not args.no_book)
    except Stopped as signal:
        print("wfdr reproduce: interrupted", file=sys.stderr)
        return signal.status


def _require_jupyter() -> None:
    missing = [name for name in ("papermill", "nbconvert", "ipykernel") if not find_spec(name)]
    if missing:
        raise UserError(
            'running notebooks needs the extra "wfdrlib[notebooks]". Install it, '
            f"or just what is missing: pip install {' '.join(missing)}"
        )


def _listing(source: Path) -> str:
    rows = [(name, p.source, p.meaning) for name, p in parameters(read(source)).items()]
    if not rows:
        return f"{source.stem} has no parameters."
    rows.insert(0, ("parameter", "default", "meaning"))
    first, second = (max(len(row[column]) for row in rows) for column in (0, 1))
    lines = [
        f"  {name:{first}}  {default:{second}}  {text}".rstrip() for name, default, text in rows
    ]
    return "\n".join([source.stem, *lines])


def _reproduce(plan: Plan, *, book: bool) -> int:
    from wfdrlib.publish.run._run_notebooks import Stopped, run_all

    try:
        failed = run_all(plan)
    except Stopped:
        if plan.folder.is_dir():
            write_scorecard(plan.folder)  # it must not keep the verdicts of what was cut short
        raise
    claims = write_scorecard(plan.folder)
    scorecard = plan.folder / "scorecard.md"
    print(printable(f"This run: {summary(claims)} See {scorecard}."), flush=True)
    last = [f"Failed: {', '.join(failed)}." if failed else ""]
    if book:
        last.append(_book(plan.folder))
    if any(last):
        print(printable(" ".join(filter(None, last))))
    return int(bool(failed))


def _book(folder: Path) -> str:
    """Build the book, and say where it is. The results stand even if it cannot be built."""
    from wfdrlib.publish.book import build

    try:
        return f"The book: {build(folder)}"
    except UserError as error:
        print(printable(f"wfdr reproduce: warning: {error}"), file=sys.stderr)
        return f"The executed notebooks are in {folder / 'notebooks'}"
