"""Work in a sandbox leaves the notebook as it was."""

import matplotlib as mpl
import pytest
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from wfdrlib import lessons

LESSON = """
import numpy as np, pandas as pd, matplotlib as mpl
from wfdrlib import lessons
from wfdrlib.experiments import Draw
p, alpha, rules = np.array([0.3, 0.1]), 0.05, {"a": [1]}
table, draw = pd.DataFrame({"x": [1]}), Draw([0.3, 0.1], [True, False])
def state():
    return str([p, alpha, rules, table, draw, sum([1, 2]), mpl.rcParams["font.size"]])
"""


@pytest.fixture
def run_cell(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    shell = InteractiveShell.instance(config=Config({"HistoryManager": {"enabled": False}}))
    shell.run_cell(LESSON).raise_error()
    yield shell.run_cell
    shell.restore_sys_module_state()
    InteractiveShell.clear_instance()


def test_whatever_a_cell_does_is_undone(run_cell):
    before = run_cell("state()").result
    for work in [
        "alpha = 0.5",
        "p.sort()",
        "draw.pvalues.sort()",
        "rules['a'].append(2)",
        "table['x'] = 2",
        "sum = len",
        "mpl.rcParams['font.size'] = 31",
        "alpha = 0.5; lessons.sandbox(); alpha = 0.6",
    ]:
        assert run_cell(f"lessons.sandbox()\n{work}\nstate()").result not in (before, None), work
        assert run_cell("state()").result == before, work
    for failing in ["del p; state()", "alpha = 1; raise KeyboardInterrupt"]:
        assert not run_cell(f"lessons.sandbox()\n{failing}").success
        assert run_cell("state()").result == before, failing


def test_the_next_cell_is_an_ordinary_one(run_cell):
    run_cell("lessons.sandbox()\nmine = 1")
    run_cell("alpha = 0.5")
    assert run_cell("alpha, 'mine' in globals()").result == (0.5, False)


def test_a_script_runs_as_if_the_line_were_not_there():
    with mpl.rc_context():
        lessons.sandbox()
        mpl.rcParams["font.size"] = 31
        assert mpl.rcParams["font.size"] == 31
