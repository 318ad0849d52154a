"""The `wfdr` command."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path

import wfdrlib
from wfdrlib._errors import UserError
from wfdrlib.cli import adjust

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run `wfdr` and return its exit status.

    That is 1 if a notebook failed, 2 for a user's mistake, and 3 for a warning under --strict.
    """
    _prepare_streams()
    args = _parse(list(sys.argv[1:] if argv is None else argv))
    try:
        status = args.run(args)
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # as in `wfdr ... | head`
        return 141
    except (UserError, OSError) as error:
        print(f"wfdr {args.command}: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print(f"wfdr {args.command}: interrupted", file=sys.stderr)
        return 130
    finally:
        _settle_stdout()


def _parse(argv: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="wfdr", description="Weighted and adaptive FDR control.")
    parser.add_argument("--version", action="version", version=f"wfdrlib {wfdrlib.__version__}")
    parser.set_defaults(words=argv)  # for a report to quote
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    adjust.add_command(commands)
    if argv[:1] == ["adjust"]:  # the experiments take longer to import than most tables to adjust
        return parser.parse_args(adjust.spelt_out(argv))
    from wfdrlib.cli import reproduce

    reproduce.add_command(commands)
    return parser.parse_args(reproduce.guarded(argv))


def _prepare_streams() -> None:
    """Make printing safe: a caller may have closed a stream, and a console may lack a letter."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        stream = getattr(sys, name)
        if stream is None:  # as some schedulers leave it
            setattr(sys, name, Path(os.devnull).open(mode, encoding="utf-8"))  # noqa: SIM115
        elif mode == "w" and isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _settle_stdout() -> None:
    """Drop what a closed pipe or a full disk will not take, or Python complains as it exits."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
