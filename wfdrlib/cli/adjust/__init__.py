"""`wfdr adjust`: control the FDR in a results table. The analysis is in `wfdrlib.tables`."""

from typing import Any

from wfdrlib.cli.adjust._command import run
from wfdrlib.cli.adjust._flags import add_flags
from wfdrlib.cli.adjust._flags import spelt_out as spelt_out

_SUMMARY = "add weights, thresholds, adjusted p-values and decisions to a table"
_EXAMPLE = "example: wfdr adjust deseq2.csv --covariate baseMean -o out.csv --report out.html"


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "adjust", help=_SUMMARY, description=f"{_SUMMARY.capitalize()}.", epilog=_EXAMPLE
    )
    add_flags(parser)
    parser.set_defaults(run=run)
