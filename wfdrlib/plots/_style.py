"""Colours that colour-blind readers can tell apart, and one look per method everywhere."""

import zlib
from collections.abc import Iterable
from typing import Any

import matplotlib as mpl
from cycler import cycler

# Okabe and Ito's palette, with its yellow darkened to show on white.
COLOURS = {
    "blue": "#0072B2",
    "vermilion": "#D55E00",
    "green": "#009E73",
    "purple": "#CC79A7",
    "orange": "#E69F00",
    "sky": "#56B4E9",
    "olive": "#999000",
    "black": "#000000",
    "grey": "#808080",
}

STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=list(COLOURS.values())),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "figure.constrained_layout.use": True,
    "figure.dpi": 90,
    "figure.figsize": (6.4, 3.6),
    "font.size": 10,
    "grid.color": "#EBEBEB",
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # TrueType: journals refuse matplotlib's default, Type 3
    "ps.fonttype": 42,
}

# Colour, marker and line of each method. No two methods share all three.
_METHODS: dict[str, tuple[str, str, str]] = {
    "BH": ("black", "o", "-"),
    "BY": ("grey", "x", "-"),
    "Bonferroni": ("olive", "v", ":"),
    "Holm": ("green", "+", "--"),
    "weighted BH": ("sky", "s", "-"),
    "Storey": ("orange", "^", "-"),
    "WAMDF": ("purple", "D", "-"),
    "oracle": ("grey", "*", "--"),
    "SU(W*)": ("blue", "^", "--"),
    "SD(W*)": ("vermilion", "v", "--"),
    "SU(W*) corrected": ("green", "^", "-"),
    "SD(W*) corrected": ("orange", "v", ":"),
    "BKY": ("purple", "v", "--"),
    "BR one-stage": ("sky", "D", ":"),
    "BR two-stage": ("blue", "s", "--"),
    "BR dependent": ("vermilion", "P", "--"),
    "ADDOW": ("vermilion", "s", "-"),
    "oracle ADDOW": ("grey", "*", "--"),
    "crADDOW": ("green", "D", "-"),
    "stabilised ADDOW": ("purple", "P", "--"),
    "ADDOW (pi0 = 1)": ("blue", "^", "-"),
    "IHW": ("blue", "^", "-"),  # Durand's name for the same
    "IHWc": ("sky", "v", ":"),
    "IHWc-Storey": ("blue", "X", ":"),
    "ABH": ("orange", "o", "--"),
    "HZZ": ("olive", "x", "-"),
    "Pro1": ("sky", "<", "--"),
    "Pro2": ("purple", ">", ":"),
    "discover": ("blue", "o", "-"),
    "discover (finite)": ("green", "s", "--"),
}
# Other procedures have colours of their own, mostly Paul Tol's, so none resembles a method above.
# The three lengths have no common factor, so one number runs through all the combinations.
_OTHER_COLOURS = (
    *("#332288", "#882255", "#117733", "#44AA99", "#AA4499"),
    *("#CC6677", "#663300", "#225555", "#EE3377"),
)
_OTHER_MARKERS = "PX*hdp8^vso"
_OTHER_LINES = ("-.", (0, (6, 2)), (0, (5, 1, 1, 1, 1, 1)), (0, (2, 1)))
_N_LOOKS = len(_OTHER_COLOURS) * len(_OTHER_MARKERS) * len(_OTHER_LINES)


def use_style() -> None:
    """Apply the project's style to all later figures."""
    mpl.rcParams.update(STYLE)


def method_style(name: str) -> dict[str, Any]:
    """Keywords for `Axes.plot` that draw a method as it is drawn everywhere else.

    Any other name gets a look that depends on the name alone, and so is the same in every figure.
    """
    if name not in _METHODS:
        return _other_look(_checksum(name))
    colour, marker, line = _METHODS[name]
    return {"color": COLOURS[colour], "marker": marker, "linestyle": line}


def method_styles(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """`method_style` for procedures that share a figure, so that no two look the same.

    One pair of names in 99 happens to get the same colour and marker. Then the later one, in the
    order of the alphabet, takes the next free look.
    """
    styles: dict[str, dict[str, Any]] = {}
    taken = set()
    for name in sorted(set(names), key=str):
        styles[name] = method_style(name)
        if name not in _METHODS:
            looks = (_other_look(_checksum(name) + step) for step in range(_N_LOOKS))
            free = (look for look in looks if (look["color"], look["marker"]) not in taken)
            styles[name] = next(free, styles[name])
            taken.add((styles[name]["color"], styles[name]["marker"]))
    return styles


def _checksum(name: str) -> int:
    """Unlike `hash`, the same in every process."""
    return zlib.crc32(str(name).encode())


def _other_look(number: int) -> dict[str, Any]:
    choices: dict[str, Any] = {
        "color": _OTHER_COLOURS,
        "marker": _OTHER_MARKERS,
        "linestyle": _OTHER_LINES,
    }
    return {key: options[number % len(options)] for key, options in choices.items()}


def literal(name: object) -> str:
    """Text that matplotlib draws as it is.

    It would read what lies between dollars as mathematics, and leave a label that starts with an
    underscore out of the legend. A space of no width in front prevents that.
    """
    text = str(name).replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{text}" if text.startswith("_") else text
