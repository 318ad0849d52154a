"""The flags of `wfdr adjust`, and the library's keywords that they stand for."""

from argparse import Action, ArgumentParser, Namespace
from typing import Any

from wfdrlib._errors import UserError
from wfdrlib.tables.analysis._options import GUARANTEES, METHODS, TWO_STAGE, Options

_OF_READING = ("sheet", "encoding", "separator", "decimal", "row_names")


class _Once(Action):
    """argparse would keep the last of two values, and drop the first without a word."""

    def __call__(
        self, parser: ArgumentParser, args: Namespace, value: Any, option_string: str | None = None
    ) -> None:
        seen = vars(args).setdefault("flags_given", {})
        if self.dest in seen:
            earlier = seen[self.dest]
            clash = "is given twice" if earlier == option_string else f"cannot follow {earlier}"
            parser.error(f"{option_string} {clash}: give one")
        seen[self.dest] = option_string
        setattr(args, self.dest, self.const if self.nargs == 0 else value)


def add_flags(parser: ArgumentParser) -> None:
    parser.register("action", None, _Once)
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
    add("--pvalue", metavar="COL", help="raw p-values (default: found by layout or by name)")
    add("--log10", action="store_true", help="that column holds -log10 of the p-values")
    add("--where", action="append", metavar="COL=VALUE", help="test only these rows; repeatable")
    add("--by", metavar="COL", help="each value is a family of its own; or COL,COL")
    add("--pooled", action="store_true", help="several analyses are meant to be one family")
    add("--n-tests", type=float, metavar="M", help="the study's size, if only its top is listed")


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
    add("--alpha", type=float, default=0.05, metavar="A", help="the FDR level (default: 0.05)")
    add("--guarantee", choices=GUARANTEES, help="for discover")
    # "--adaptive two-stage" would take the table in "--adaptive TABLE" for its value.
    for name, value, text in (
        ("--adaptive", True, "estimate the share of true nulls"),
        ("--no-adaptive", False, "take that share to be 1"),
        ("--two-stage", TWO_STAGE, "estimate it from a first stage: safer if tests are correlated"),
    ):
        add(name, dest="adaptive", nargs=0, const=value, help=text)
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


def reading_keywords(args: Namespace) -> dict[str, Any]:
    return {name: getattr(args, name) for name in _OF_READING}


def analysis_keywords(args: Namespace) -> dict[str, Any]:
    """For `analyse`. They are checked here too, before a large table is read for nothing."""
    keywords = {name: getattr(args, name) for name in Options.names()}
    keywords["where"] = _conditions(args.where or [])
    Options(**keywords)
    return keywords


def _conditions(texts: list[str]) -> dict[str, list[str]]:
    where: dict[str, list[str]] = {}
    for text in texts:
        column, equals, value = text.partition("=")
        if not equals or column.endswith(("<", ">", "!")):
            raise UserError(f"--where takes COL=VALUE, such as TEST=ADD, not {text!r}")
        where.setdefault(column.strip(), []).append(value)
    return where


def _name(text: str) -> str:
    return text.lower().replace("-", "_")
