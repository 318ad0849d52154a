"""Read, analyse, write and print."""

import os
import signal
import sys
import threading
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from pathlib import Path
from typing import TextIO

from wfdrlib._console import printable
from wfdrlib._errors import UserError
from wfdrlib.cli.adjust._destinations import check_destinations, destination, is_stdout
from wfdrlib.cli.adjust._flags import analysis_keywords, reading_keywords
from wfdrlib.tables import Analysis, analyse, read_table
from wfdrlib.tables._limits import announce
from wfdrlib.tables.analysis._analysis import line
from wfdrlib.tables.write._write import check_fits, format_of, write_table

_WARNED = 3  # the exit status under --strict


def run(args: Namespace) -> int:
    try:
        with _orderly_termination():
            return _adjust(args)
    except ValueError as error:
        raise UserError(str(error)) from error
    except MemoryError as error:
        raise UserError("out of memory: keep only the columns that you need") from error


def _adjust(args: Namespace) -> int:
    keywords, kind = analysis_keywords(args), format_of(args.output)
    if args.keep_text and kind in ("xlsx", "parquet"):
        raise UserError(f"--keep-text has no effect on {kind}, which always keeps the text")
    check_destinations(args.table, args.output, args.report)
    table = read_table(args.table, **reading_keywords(args), progress=True)
    check_fits(table, kind)
    with announce("testing", len(table)):
        analysis = analyse(table, **keywords)
    warnings = [("Warning", warning) for warning in analysis.warnings]
    if args.strict and warnings:
        _print([*warnings, ("Stopped", "nothing was written, because of --strict")], sys.stderr)
        return _WARNED
    _write(analysis, args, kind)
    written = [name for name in (args.output, args.report) if name and not is_stdout(name)]
    taken = is_stdout(args.output) or is_stdout(args.report)
    lines = analysis.summary() + [("Written", ", ".join(written))] * bool(written)
    _print(lines, sys.stderr if taken else sys.stdout)
    _print(warnings, sys.stderr)  # last, where a terminal's reader looks
    return 0


def _write(analysis: Analysis, args: Namespace, kind: str) -> None:
    """Neither file takes its name until both are complete."""
    body = None
    if args.report is not None:  # drawn first, since rows sent down a pipe cannot be taken back
        with _without_a_screen(), announce("drawing the report", len(analysis.table)):
            from wfdrlib.publish.report import _report  # loads matplotlib

            body = _report.body(analysis)
    with destination(args.output) as output:
        write_table(analysis.table, analysis.result, output, kind, keep_text=args.keep_text)
        output.flush()
        if body is not None:  # its top comes last, to have the writer's notes
            title = "standard input" if args.table == "-" else Path(args.table).name
            with destination(args.report) as report:
                report.write(_report.page(analysis, title, body).encode(errors="replace"))
                report.flush()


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


@contextmanager
def _orderly_termination() -> Iterator[None]:
    """A scheduler's SIGTERM unwinds as Ctrl-C does, so that no draft of an output stays behind."""
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
            stack.callback(signal.signal, signal.SIGTERM, before)
        yield


def _print(lines: Iterable[tuple[str, str]], stream: TextIO) -> None:
    with redirect_stdout(stream):  # for `printable` to see this stream's encoding
        for topic, text in lines:
            print(printable(line(topic, text)), flush=True)
