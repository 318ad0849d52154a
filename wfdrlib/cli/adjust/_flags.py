"""The flags of `wfdr adjust`, and the library's keywords that they stand for."""

from argparse import Action, ArgumentParser, Namespace
from contextlib import suppress
from typing import Any

from wfdrlib.tables.analysis import METHODS, Options

_OF_READING = ("sheet", "encoding", "separator", "decimal", "row_names", "header")
# Each meant one flag in a release, and later flags have made it ambiguous.
_ABBREVIATIONS = {
    "--b": "--bins",
    "--f": "--folds",
    "--g": "--guarantee",
    "--h": "--help",
    "--he": "--help",
    "--lo": "--log10",
    "--w": "--weights",
}


class _LastWins(Action):
    """As argparse's own action, but it keeps a note that a value was overruled."""

    def __call__(
        self, parser: ArgumentParser, args: Namespace, value: Any, option_string: str | None = None
    ) -> None:
        spelt = f"{option_string}" if self.nargs == 0 else f"{option_string} {value}"
        seen = vars(args).setdefault("flags_given", {})
        if seen.get(self.dest, spelt) != spelt:
            args.overruled = [*args.overruled, _overruled(seen[self.dest], spelt)]
        seen[self.dest] = spelt
        setattr(args, self.dest, self.const if self.nargs == 0 else value)


def _overruled(first: str, last: str) -> str:
    return f"{first} is overruled by {last}, which comes later."


def spelt_out(words: list[str]) -> list[str]:
    """The command with its old abbreviations in full, and with "-ln" kept from being a flag."""
    full: list[str] = []
    for word in words:
        flag, equals, value = word.partition("=")
        if word in ("-log10", "-ln") and full[-1].startswith("--gi"):
            full[-1] += f"={word}"
        else:
            full.append(word if "--" in full else _ABBREVIATIONS.get(flag, flag) + equals + value)
    return full


def add_flags(parser: ArgumentParser) -> None:
    parser.register("action", None, _LastWins)
    parser.set_defaults(overruled=[])
    _add_files(parser.add_argument)
    _add_tests(parser.add_argument_group("the tests (COL is a name, or '#3')").add_argument)
    _add_weights(parser.add_argument_group("their weights").add_argument)
    _add_procedure(parser.add_argument_group("the procedure").add_argument)
    _add_reading(parser.add_argument_group("what a file may leave open").add_argument)


def _add_files(add: Any) -> None:
    formats = "text, perhaps compressed; xlsx, xls, ods or Parquet; - is standard input"
    add("table", metavar="TABLE", help=formats)
    formats = ".csv or .tsv, perhaps with .gz or .bgz; .xlsx or .parquet (default: -)"
    add("-o", "--output", default="-", metavar="OUT", help=formats)
    add("--report", metavar="OUT.html", help="also write a self-contained page with diagnostics")
    add("--strict", action="store_true", help="on any warning, write nothing and exit with 3")
    add("--keep-text", action="store_true", help="put no ' before cells that look like formulas")


def _add_tests(add: Any) -> None:
    raw = "raw p-values (default: found by layout or by name); repeatable with --wide"
    add("--pvalue", action="append", metavar="COL", help=raw)
    add("--log10", action="store_true", help="that column holds -log10 of the p-values")
    scales = "p, -log10, log10, -ln, ln, one-minus, signed, one-tail (doubled) or z (two-sided)"
    add("--given-as", metavar="SCALE", help=f"or it holds: {scales}")
    add("--wide", action="store_true", help="each column of numbers from 0 to 1 holds p-values")
    rows = "test only these rows, or with COL!=VALUE all but these; repeatable"
    add("--where", action="append", metavar="COL=VALUE", help=rows)
    add("--by", metavar="COL", help="each value is a family of its own; or COL,COL")
    add("--pooled", action="store_true", help="several analyses are meant to be one family")
    size = "the study's size, if only its top is listed; or a COL that gives each family's"
    add("--n-tests", type=_number_or_name, metavar="M", help=size)


def _add_weights(add: Any) -> None:
    learn = "numbers or labels to learn weights from; repeatable"
    add("--covariate", action="append", metavar="COL", help=learn)
    add("--weights", metavar="COL", help="weights chosen without looking at the p-values")
    add("--means", metavar="COL", help="expected z-scores of false nulls, for multiweighted")
    add("--folds", metavar="COL", help="fold labels such as chromosomes; or auto, runs or a count")
    add("--bins", type=int, metavar="N", help="groups to cut a numeric covariate into")
    add("--seed", type=int, metavar="N", help="of the random folds or draws (default: 0)")


def _add_procedure(add: Any) -> None:
    methods = f"{', '.join(METHODS)} (default: discover; bh with --weights or --n-tests)"
    add("--method", type=_name, choices=METHODS, metavar="NAME", help=methods)
    add("--alpha", type=float, default=0.05, metavar="A", help="the level (default: 0.05)")
    add("--guarantee", choices=("asymptotic", "finite", "dependent"), help="for discover")
    # "--adaptive two-stage" would take the table in "--adaptive TABLE" for its value.
    for name, value, text in (
        ("--adaptive", True, "estimate the share of true nulls"),
        ("--no-adaptive", False, "take that share to be 1"),
        (
            "--two-stage",
            "two-stage",
            "estimate it from a first stage: safer if tests are correlated",
        ),
    ):
        add(name, dest="adaptive", nargs=0, const=value, help=text)
    add("--fwer", action="store_true", help="control the chance of any false discovery instead")
    add("--local-fdr", action="store_true", help="add a column of estimated local fdr")
    add("--pi0", type=float, metavar="X", help="a known share of true nulls")
    add("--lam", type=float, metavar="X", help="the tuning parameter lambda")


def _add_reading(add: Any) -> None:
    add("--sheet", metavar="NAME", help="a workbook's sheet, by name or by number from 1")
    add("--encoding", metavar="NAME", help="such as cp1251 or gbk")
    add("--separator", metavar="CHAR", help="a character, or tab, space or gap (2+ spaces)")
    add("--decimal", metavar="MARK", help="the decimal mark, '.' or ','")
    short = "if the header is one name short: the first column has none"
    add("--row-names", dest="row_names", nargs=0, const=True, help=short)
    add("--no-row-names", dest="row_names", nargs=0, const=False, help="or the last has none")
    add("--header", dest="header", nargs=0, const=True, help="the first row holds the names")
    add("--no-header", dest="header", nargs=0, const=False, help="or it holds data")


def reading_keywords(args: Namespace) -> dict[str, Any]:
    return {name: getattr(args, name) for name in _OF_READING}


def analysis_keywords(args: Namespace) -> dict[str, Any]:
    """For `analyse`. They are checked here too, before a large table is read for nothing."""
    keywords = {name: getattr(args, name) for name in Options.names()}
    several = {"pvalue": args.wide, "covariate": args.method in (None, "discover")}
    for name, allowed in several.items():
        if keywords[name] and not allowed:
            *earlier, keywords[name] = keywords[name]
            notes = [_overruled(f"--{name} {x}", f"--{name} {keywords[name]}") for x in earlier]
            args.overruled = [*args.overruled, *notes]
    Options(**keywords)
    return keywords


def _number_or_name(text: str) -> float | str:
    with suppress(ValueError):
        return int(number) if (number := float(text)).is_integer() else number
    return text


def _name(text: str) -> str:
    return text.lower().replace("-", "_")
