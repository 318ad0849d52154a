"""Read, analyse, write and print."""

import os
import shlex
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any, TextIO

from wfdrlib._console import printable
from wfdrlib._errors import UserError
from wfdrlib._outputs import check_outputs, is_stdout, write_outputs
from wfdrlib._progress import announce
from wfdrlib.cli.adjust._flags import analysis_keywords, reading_keywords
from wfdrlib.cli.adjust._process import orderly_termination, within_memory
from wfdrlib.tables import FLAGS, Analysis, analyse, keywords_named, read_table
from wfdrlib.tables.analysis import summary_line
from wfdrlib.tables.write import check_fits, format_of, write_table

_WARNED = 3  # the exit status under --strict


def run(args: Namespace) -> int:
    try:
        with orderly_termination(), keywords_named(FLAGS):
            return within_memory(partial(_adjust, args), _outputs(args).values())
    except ValueError as error:
        raise UserError(str(error)) from error
    except MemoryError as error:
        raise UserError("out of memory: keep only the columns that you need") from error


def _adjust(args: Namespace) -> int:
    keywords, kind = analysis_keywords(args), format_of(args.output)
    if args.keep_text and kind in ("xlsx", "parquet"):
        raise UserError(f"--keep-text has no effect on {kind}, which always keeps the text")
    check_outputs(args.table, **_outputs(args))
    table = read_table(args.table, **reading_keywords(args), progress=True)
    check_fits(table, kind, args.output)
    table.notes += args.overruled
    with announce("testing", len(table)):
        analysis = analyse(table, **keywords)
    warnings = [("Warning", warning) for warning in analysis.warnings]
    if args.strict and warnings:
        _print([*warnings, ("Stopped", "nothing was written, because of --strict")], sys.stderr)
        return _WARNED
    options = {"keep_text": args.keep_text, "local_fdr": analysis.local_fdr}
    write = partial(write_table, analysis.table, analysis.result, kind=kind, **options)
    write_outputs({args.output: write, **_report_writer(analysis, args)})
    written = [name for name in _outputs(args).values() if not is_stdout(name)]
    taken = is_stdout(args.output) or is_stdout(args.report)
    lines = analysis.summary() + [("Written", ", ".join(written))] * bool(written)
    _print(lines, sys.stderr if taken else sys.stdout)
    _print(warnings, sys.stderr)  # last, where a terminal's reader looks
    return 0


def _outputs(args: Namespace) -> dict[str, str]:
    return {"output": args.output} | ({} if args.report is None else {"report": args.report})


def _report_writer(analysis: Analysis, args: Namespace) -> dict[str, Callable[[Any], object]]:
    """The figures are drawn now, since rows sent down a pipe cannot be taken back.

    The top of the page is made after the table is written, to have the notes on the writing.
    """
    if args.report is None:
        return {}
    with _without_a_screen(), announce("drawing the report", len(analysis.table)):
        from wfdrlib.publish import report  # loads matplotlib

        body = report.body(analysis)
    title = "standard input" if args.table == "-" else Path(args.table).name
    page = partial(report.page, analysis, title, body, shlex.join(["wfdr", *args.words]))
    return {args.report: lambda stream: stream.write(page().encode(errors="replace"))}


@contextmanager
def _without_a_screen() -> Iterator[None]:
    """matplotlib fails to import if MPLBACKEND names what is not installed, as under Jupyter."""
    before = os.environ.get("MPLBACKEND")
    os.environ["MPLBACKEND"] = "agg"
    try:
        yield
    finally:
        del os.environ["MPLBACKEND"]
        if before is not None:
            os.environ["MPLBACKEND"] = before


def _print(lines: Iterable[tuple[str, str]], stream: TextIO) -> None:
    with redirect_stdout(stream):  # for `printable` to see this stream's encoding
        for topic, text in lines:
            print(printable(summary_line(topic, text)), flush=True)
