"""The `wfdr` command."""

import io
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import click

import wfdrlib
from wfdrlib._errors import UserError
from wfdrlib._signals import Stopped, stoppable
from wfdrlib.cli._adjust import adjust
from wfdrlib.cli._reproduce import notebooks, reproduce

__all__ = ["main"]

_SETTINGS = {"help_option_names": ["-h", "--help"], "max_content_width": 100}


@click.group(commands=[adjust, notebooks, reproduce], context_settings=_SETTINGS)
@click.version_option(wfdrlib.__version__, message="wfdrlib %(version)s")
def wfdr() -> None:
    """Weighted and adaptive FDR control."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run `wfdr` and return its exit status.

    That is 1 if a notebook failed, 2 for a user's mistake, and 3 if the answer may be wrong.
    """
    _prepare_streams()
    words = list(sys.argv[1:] if argv is None else argv)
    name = " ".join(["wfdr", *words[:1]])
    try:
        with stoppable(), wfdr.make_context("wfdr", list(words), obj=words) as context:
            status = wfdr.invoke(context)
            sys.stdout.flush()
        return status
    except click.exceptions.Exit as done:  # after --help or --version
        return done.exit_code
    except click.ClickException as error:
        error.show()
        return 2
    except BrokenPipeError:  # as in `wfdr ... | head`
        return 141
    except (UserError, OSError) as error:
        print(f"{name}: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt as signal:
        with suppress(OSError):  # after SIGHUP there may be no terminal
            print(f"{name}: interrupted", file=sys.stderr)
        return signal.status if isinstance(signal, Stopped) else 130
    finally:
        _settle_stdout()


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
