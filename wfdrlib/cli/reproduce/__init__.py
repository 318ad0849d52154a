"""The commands `wfdr reproduce` and `wfdr notebooks`."""

import argparse
from pathlib import Path
from typing import Any

from wfdrlib.cli.reproduce import _command
from wfdrlib.cli.reproduce._signs import guarded as guarded
from wfdrlib.cli.reproduce._signs import unguarded
from wfdrlib.experiments import SCALES
from wfdrlib.publish.run import copy


def add_command(commands: Any) -> None:
    _add_reproduce(_parser(commands, "reproduce", "run the notebooks, and build the book of them"))
    parser = _parser(commands, "notebooks", "copy the notebooks into a folder for editing")
    parser.add_argument("folder", type=Path, metavar="DIR", help="made if it does not exist")
    parser.set_defaults(run=copy)


def _parser(commands: Any, name: str, summary: str) -> argparse.ArgumentParser:
    return commands.add_parser(name, help=summary, description=f"{summary.capitalize()}.")


def _add_reproduce(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("notebooks", nargs="*", metavar="NOTEBOOK", help="a number, name or file (default: all)")
    add("--scale", choices=SCALES, default="quick", help="paper: the papers' replicate counts")
    add("--output-dir", default="build", metavar="DIR", help="default: build")
    add("--jobs", type=int, default=-1, metavar="N", help="processes (default: all the cores)")
    add("--scheduler", metavar="ADDRESS", help="run the simulations on this Dask scheduler")
    add(
        "-p",
        "--parameter",
        nargs=2,
        type=unguarded,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a notebook parameter, as in -p alpha 0.1 or -p rhos 0,0.5; may be repeated",
    )
    add("--list", action="store_true", help="show the notebooks' parameters, and run nothing")
    add("--check", action="store_true", help="exit 3 if a table departs from the shipped values")
    add("--no-book", action="store_true", help="do not build the HTML pages")
    parser.set_defaults(run=_command.run)
