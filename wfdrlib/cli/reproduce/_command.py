"""`wfdr reproduce`: run notebooks, gather their claims, and build the book."""

import argparse
import sys
from contextlib import suppress
from pathlib import Path

from wfdrlib._console import printable
from wfdrlib._errors import UserError
from wfdrlib.experiments import summary
from wfdrlib.publish.run import (
    Reproduction,
    Stopped,
    make_plan,
    parameters,
    read,
    reproduce,
    require_jupyter,
    select,
    stoppable,
)

_FAILED, _DEPARTS = 1, 3  # exit statuses


def run(args: argparse.Namespace) -> int:
    require_jupyter()
    if args.list:
        print(printable("\n\n".join(map(_listing, select(args.notebooks)))))
        return 0
    try:
        with stoppable():
            plan = make_plan(
                args.notebooks,
                dict(args.parameter),
                scheduler=args.scheduler,
                check=args.check,
                scale=args.scale,
                n_jobs=args.jobs,
                output_dir=args.output_dir,
            )
            done = reproduce(plan, book=not args.no_book)
    except Stopped as signal:
        with suppress(OSError):  # after SIGHUP there may be no terminal
            print("wfdr reproduce: interrupted", file=sys.stderr)
        return signal.status
    _print_outcome(done, plan.folder, checked=args.check)
    return _FAILED if done.failed else _DEPARTS if done.departures else 0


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


def _print_outcome(done: Reproduction, folder: Path, *, checked: bool) -> None:
    lines = []
    if isinstance(done.book, UserError):
        print(printable(f"wfdr reproduce: warning: {done.book}"), file=sys.stderr)
        lines.append(f"The executed notebooks are in {folder / 'notebooks'}")
    elif done.book:
        lines.append(f"The book: {done.book}")
    if done.failed:
        lines.append(f"Failed: {', '.join(done.failed)}.")
    if done.departures:
        lines += [f"Check: {sentence}" for sentence in done.departures]
    elif checked and not done.failed:
        lines.append("Check: every table has the shipped values.")
    lines.append(f"This run: {summary(done.claims)} See {folder / 'scorecard.md'}.")
    print(printable("\n".join(lines)))
