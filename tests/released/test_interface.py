"""The first promise: a program written against a release keeps working."""

import json
from collections import Counter

import pytest

from tests.released import record
from wfdrlib.cli import main

# Defaults that changed on purpose, to correct a result.
NEW_DEFAULTS = {("discover", "folds")}  # random folds lost the FDR on linked tests
METHODS = {
    "": "discover bh by storey bky br_one_stage br-two-stage BR_dependent wamdf",
    "--means mean": "multiweighted",
    "--covariate group": "addow cross_addow stabilized_addow ihw_censored abh hzz pro1 pro2",
    "--covariate mean --seed 1 --folds 3 --guarantee finite --no-adaptive": "discover",
    "--covariate mean --folds fold --guarantee dependent": "discover",
    "--covariate group --folds fold --adaptive": "ihw_censored",
}


@pytest.fixture(params=record.RELEASES)
def released(request):
    """Reads a file of one release's record."""
    folder = record.STORED / request.param
    return lambda name: json.loads((folder / name).read_text(encoding="utf-8"))


def breaks(name, then, now):
    """How a call that fitted the parameters `then` could fail, or change, with those of `now`."""
    positional = [key for key, kind in then.items() if kind.startswith("POSITIONAL")]
    if list(now)[: len(positional)] != positional:
        yield "the positional parameters moved"
    for key, old in then.items():
        (kind, _, default), new = old.partition(" = "), now.get(key, "")
        if not new.startswith((kind, "POSITIONAL_OR_KEYWORD")):
            yield f"{key} is no longer {kind}"
        elif default not in ("", new.partition(" = ")[2]) and (name, key) not in NEW_DEFAULTS:
            yield f"{key} has another default"
    for key, new in now.items():
        if key not in then and " = " not in new and not new.startswith("VAR"):
            yield f"{key} is new and required"


def test_every_name_and_keyword_is_still_there(released):
    then, now = released("names.json"), record.public_names()
    assert sorted(then.keys() - now.keys()) == []
    if "model" not in then["wfdrlib.experiments:Run.simulate"]:
        # The first release passed on whatever it was given, so it took those of `simulate`.
        forwarded = then["wfdrlib.experiments:simulate"].items()
        then["wfdrlib.experiments:Run.simulate"] = {
            "self": "POSITIONAL_OR_KEYWORD",
            **{key: kind for key, kind in forwarded if kind.startswith("POSITIONAL")},
            "keywords": "VAR_KEYWORD",
        }
    faults = [
        f"{path}: {fault}"
        for path, parameters in then.items()
        if parameters is not None
        for fault in breaks(path.partition(":")[2], parameters, now[path])
    ]
    assert faults == []


@pytest.mark.parametrize(
    "changed",
    [
        lambda p, *, level=0.05: None,
        lambda p, *, alpha=0.1: None,
        lambda p, *, alpha: None,
        lambda p, *, rng, alpha=0.05: None,
        lambda x=None, p=None, *, alpha=0.05: None,
        lambda *, p, alpha=0.05: None,
    ],
)
def test_each_kind_of_break_is_seen(changed):
    then = record.parameters(lambda p, *, alpha=0.05: None)
    assert list(breaks("f", then, record.parameters(changed)))


def test_every_flag_is_still_there(released):
    for command, flags in released("flags.json").items():
        assert set(flags) <= set(record.flags(command)), command


def abbreviations(flags):
    """The starts of long flags that fit only one of them."""
    starts = Counter(flag[:end] for flag in flags for end in range(3, len(flag) + 1))
    return [start for start, count in starts.items() if count == 1]


def test_no_abbreviation_of_a_flag_has_become_ambiguous(released, capsys):
    for command, flags in released("flags.json").items():
        with pytest.raises(SystemExit) as stop:  # argparse looks up all flags before it acts on one
            main([*command.split()[1:], "--help", *abbreviations(flags)])
        assert stop.value.code == 0, capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "method"), [(o, method) for o, names in METHODS.items() for method in names.split()]
)
def test_every_method_still_takes_its_flags(options, method, tmp_path):
    record.adjust(record.STUDY, tmp_path / "out.csv", f"--method {method} {options}")
    assert "True" in (tmp_path / "out.csv").read_text().title()


def test_every_notebook_and_parameter_is_still_there(released, tmp_path):
    assert main(["notebooks", str(tmp_path)]) == 0
    now = record.notebook_parameters(tmp_path)
    for notebook, names in released("parameters.json").items():
        assert set(names) <= set(now[notebook]), notebook


def test_procedures_defined_by_a_formula_keep_their_decisions(released):
    now = record.results()
    for name, then in released("decisions.json").items():
        today = record.summary(now[name])
        assert today.pop("rejected") == then.pop("rejected"), name
        for field, total in then.items():
            assert total is None or today[field] == pytest.approx(total, rel=1e-6), (name, field)
