"""The sentence of `Result.guarantee`, for procedures that hold for any finite number of tests."""

from wfdrlib._checks import Floats, anywhere
from wfdrlib._result import PerFamily

INDEPENDENT = "the p-values are independent"
PRDS = "the p-values are independent or positively dependent (PRDS)"
ANY_DEPENDENCE = "each null p-value is valid, under any dependence"


def finite_guarantee(
    assumption: str, *, weights: Floats | None = None, dropped: PerFamily = 0, rate: str = "FDR"
) -> str:
    """`dropped` counts the tests whose large p-values were not kept."""
    if weights is not None and anywhere(dropped):
        return (
            "Nothing is proven: the weights were rescaled over the p-values that were kept, "
            "so they depend on the p-values."
        )
    fixed = "" if weights is None else ", with weights chosen independently of the p-values"
    return f"{rate} ≤ α for any finite number of tests if {assumption}{fixed}."
