"""A procedure's options can be checked without data, by the procedure's own rules."""

import pickle

import pytest

import wfdrlib as wf
from wfdrlib._checks import OptionConflict, OptionError
from wfdrlib.procedures import check_options

FUNCTIONS = [getattr(wf, name) for name in wf.__all__]
PROCEDURES = [f for f in FUNCTIONS if getattr(f, "__annotations__", {}).get("return") is wf.Result]


@pytest.mark.parametrize("procedure", PROCEDURES)
def test_a_good_level_passes_in_silence_and_a_bad_one_is_named(procedure):
    needed = {"prior": "uniform"} if procedure is wf.step_up else {}
    check_options(procedure, alpha=0.1, **needed)
    with pytest.raises(OptionError) as error:
        check_options(procedure, alpha=1, **needed)
    assert pickle.loads(pickle.dumps(error.value)).option == "alpha"


def test_each_procedure_has_its_own_rule():
    check_options(wf.storey, lam=0)
    with pytest.raises(OptionError, match=r"^lam must be a number in \(0, 1\), not 0$"):
        check_options(wf.br_one_stage, lam=0)
    with pytest.raises(OptionError, match=r"^folds must be 'runs', a count or labels, not 'auto'$"):
        check_options(wf.cross_addow, folds="auto")
    with pytest.raises(OptionConflict, match=r"lam=0\.5 cannot be used with adaptive=False"):
        check_options(wf.discover, lam=0.5, adaptive=False)
