"""Values after -p that start with a minus sign."""

from collections.abc import Sequence

_GUARD = "\0"  # no argument of a command can hold this character


def guarded(argv: Sequence[str]) -> list[str]:
    """Hide the sign of a value such as -1e-3 or -1,0,1, which argparse would take for a flag."""
    words = list(argv)
    for i in range(2, len(words)):
        if words[i - 2] in ("-p", "--parameter") and words[i][:1] == "-" != words[i][1:2]:
            words[i] = _GUARD + words[i]
    return words


def unguarded(word: str) -> str:
    return word.removeprefix(_GUARD)
