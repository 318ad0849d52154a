"""The first promise: a program that follows a release's manual keeps working."""

import json

import pytest

from tests.released import record

METHODS = {
    "": "discover bh by storey bky br_one_stage br-two-stage BR_dependent wamdf",
    "--means mean": "multiweighted",
    "--covariate group": "addow cross_addow stabilized_addow ihw_censored abh hzz pro1 pro2",
    "--covariate mean --seed 1 --folds 3 --guarantee finite --no-adaptive": "discover",
    "--covariate mean --folds fold --guarantee dependent": "discover",
    "--covariate group --folds fold --adaptive": "ihw_censored",
}


@pytest.mark.parametrize(
    ("options", "method"), [(o, method) for o, names in METHODS.items() for method in names.split()]
)
def test_every_method_still_takes_its_flags(options, method, tmp_path):
    record.adjust(record.STUDY, tmp_path / "out.csv", f"--method {method} {options}")
    assert "True" in (tmp_path / "out.csv").read_text().title()


@pytest.mark.parametrize("release", record.RELEASES)
def test_procedures_defined_by_a_formula_keep_their_decisions(release):
    now, stored = record.results(), record.STORED / release / "decisions.json"
    for name, then in json.loads(stored.read_text(encoding="utf-8")).items():
        today = record.summary(now[name])
        assert today.pop("rejected") == then.pop("rejected"), name
        for field, total in then.items():
            assert total is None or today[field] == pytest.approx(total, rel=1e-6), (name, field)
