"""docs/extending.md is true of the package."""

import inspect
import io
import json
import re
import shlex
import shutil
from contextlib import redirect_stdout
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import papermill
import pytest

from wfdrlib import experiments
from wfdrlib.cli import main
from wfdrlib.publish.run import parameters, read

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/extending.md").read_text(encoding="utf-8")
*PARTS, REDRAW, SIMULATE, NOTEBOOK = re.findall(r"```python\n(.*?)```", PAGE, flags=re.DOTALL)
MINE = "\n\n".join(PARTS)
MODELS = dict(re.findall(r"^\| 0[1-5][^|]*\| `(\w+)` \|[^|]+\|(.*)\|$", PAGE, flags=re.MULTILINE))
REQUIRED = {"worst_dependence": {"critical": [0.1, 0.2]}, "unequal_samples": {"sizes": [4, 9]}}


def test_it_lists_every_model_of_the_papers():
    papers = ("roquain", "durand", "habiger")
    exported = {name: getattr(experiments, name) for name in experiments.__all__}
    assert set(MODELS) == {n for n, f in exported.items() if any(p in f.__module__ for p in papers)}


@pytest.fixture(autouse=True)
def beside_mine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "mine.py").write_text(MINE, encoding="utf-8")


@pytest.mark.parametrize("name", MODELS)
def test_a_draw_holds_what_it_says_and_a_readers_file_runs_on_it(name):
    model, setting = getattr(experiments, name), REQUIRED.get(name, {})
    draw = model(np.random.default_rng(0), **setting)
    covariate, _, others = MODELS[name].partition("|")
    held = {"pvalues", "null", "covariate", *re.findall(r"`(\w+)`", others)}
    assert {*vars(draw), "covariate"} == held
    if same_as := re.findall(r"`(\w+)`", covariate):
        np.testing.assert_array_equal(draw.covariate, getattr(draw, same_as[0]))
    else:
        assert draw.covariate is None

    files = dict.fromkeys(["extra_procedures", "extra_measures", "tests"], "mine.py")
    run = experiments.Run("nb", **files)
    batch = 2 if "size" in inspect.signature(model).parameters else None
    table = run.simulate(model, {}, [setting], replicates=3, batch=batch, extras=True, alpha=0.1)
    assert table.procedure.tolist() == run.extras[draw.covariate is None :]
    assert table.FWER.ge(table.fdr).all()


def commands():
    """Those of the manual and of the lesson, and the help's examples on notebook 02."""
    lesson = nbformat.read(ROOT / "notebooks/07_extend_an_experiment.ipynb", as_version=4)
    pages = [
        path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    ]
    text = "\n".join([*pages, *(cell.source for cell in lesson.cells)])
    with redirect_stdout(io.StringIO()) as page, pytest.raises(SystemExit):
        main(["reproduce", "--help"])
    examples = re.findall(r"(?:as in|or) (-p \w+ [\w.,]+)", " ".join(page.getvalue().split()))
    assert examples
    found = re.findall(r"^wfdr reproduce (.*-p .*)$", text, flags=re.MULTILINE)
    return sorted({*found, *(f"02 {example}" for example in examples)})


@pytest.mark.parametrize("command", commands())
def test_no_example_is_refused(command, monkeypatch, capsys):
    def reached(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("wfdrlib.cli.reproduce._command.reproduce", reached)
    status = main(["reproduce", *shlex.split(command, comments=True)])
    assert (status, capsys.readouterr().err) == (130, "wfdr reproduce: interrupted\n")


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_plain_papermill_sees_every_parameter(path):
    assert set(papermill.inspect_notebook(str(path))) == set(parameters(read(path)))


def test_the_simulation_runs(capsys):
    exec(SIMULATE, {})
    assert capsys.readouterr().out.count("crADDOW") == 2


def test_a_shipped_table_can_be_redrawn(tmp_path):
    (tmp_path / "figures").mkdir()
    shutil.copy(ROOT / re.search(r"figures/.*csv", REDRAW)[0], "figures")
    with plt.rc_context():
        exec(REDRAW, {})
    assert plt.gca().get_legend_handles_labels()[1] == ["plug-in", "weighted plug-in"]
    assert b"/FontFile2" in (tmp_path / "fdr.pdf").read_bytes()
    plt.close()


def test_the_record_has_the_keys_that_it_lists(tmp_path):
    exec(NOTEBOOK, {})
    rows = PAGE.partition("| Key | Meaning |")[2].partition("\n\n")[0].splitlines()[2:]
    listed = {key for row in rows for key in re.findall(r"`(\w+)`", row.split("|")[1])}
    record = json.loads((tmp_path / "build/claims/my_paper.json").read_bytes())
    assert set(record) == listed
    assert record["outputs"] == ["figures/my_paper-bh.csv"]
