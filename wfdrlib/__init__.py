"""Weighted and adaptive false discovery rate control.

>>> import wfdrlib as wf
>>> wf.bh([0.001, 0.02, 0.04, 0.7]).n_rejected
2

Every procedure takes p-values first and returns a `Result`. Simulations are in
`wfdrlib.experiments`, figures in `wfdrlib.plots`, real tables in `wfdrlib.datasets`, and the reader
of results files in `wfdrlib.tables`.
"""

from wfdrlib._result import Result
from wfdrlib._version import __version__ as __version__
from wfdrlib.procedures.benjamini import bh, by
from wfdrlib.procedures.blanchard_roquain import (
    bky,
    br_dependent,
    br_one_stage,
    br_two_stage,
    step_up,
    storey,
)
from wfdrlib.procedures.discover import diagnose, discover, local_fdr
from wfdrlib.procedures.durand import (
    SortedGroups,
    abh,
    addow,
    addow_weights,
    cross_addow,
    hzz,
    ihw_censored,
    pro1,
    pro2,
    stabilized_addow,
)
from wfdrlib.procedures.familywise import bonferroni, holm
from wfdrlib.procedures.habiger import (
    CountMixture,
    WamdfWeights,
    fit_count_mixture,
    sample_size_weights,
    score_statistics,
    wamdf,
    wamdf_weights,
)
from wfdrlib.procedures.lei_fithian import adapt
from wfdrlib.procedures.li_barber import sabha
from wfdrlib.procedures.roquain_vandewiel import (
    call_gains,
    gaussian_weight_function,
    mann_whitney,
    multiweighted,
    optimal_weight_function,
)

__all__ = [
    "CountMixture",
    "Result",
    "SortedGroups",
    "WamdfWeights",
    "abh",
    "adapt",
    "addow",
    "addow_weights",
    "bh",
    "bky",
    "bonferroni",
    "br_dependent",
    "br_one_stage",
    "br_two_stage",
    "by",
    "call_gains",
    "cross_addow",
    "diagnose",
    "discover",
    "fit_count_mixture",
    "gaussian_weight_function",
    "holm",
    "hzz",
    "ihw_censored",
    "local_fdr",
    "mann_whitney",
    "multiweighted",
    "optimal_weight_function",
    "pro1",
    "pro2",
    "sabha",
    "sample_size_weights",
    "score_statistics",
    "stabilized_addow",
    "step_up",
    "storey",
    "wamdf",
    "wamdf_weights",
]
