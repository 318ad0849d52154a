"""A notebook's run in a live IPython, with cells run again, out of turn and edited."""

import hashlib
import json
import pickle

import nbformat
import pandas as pd
import pytest
from IPython.core.interactiveshell import InteractiveShell
from nbformat.v4 import new_code_cell, new_notebook
from traitlets.config import Config

from wfdrlib.experiments import _run
from wfdrlib.experiments.records import _code

PARAMETERS = 'output_dir = "out"\nseed = 0\nalpha = None\ndata = ""\nextra_procedures = None'
SETTINGS = """import wfdrlib as wf
from wfdrlib import lessons
from wfdrlib.experiments import Run, equicorrelated
run = Run.from_parameters("lesson", globals())
settings = run.settings(alpha=run.setting("alpha", alpha, 0.05), data=data)"""
FIRST = """ours = {"BH": lambda draw: wf.bh(draw.pvalues, alpha=settings.alpha)}
table = run.simulate(equicorrelated, ours, replicates=5, name="first", extras=True)"""
SECOND = 'if settings.alpha < 0.1:\n    run.save(table, "second")'
CHECK = 'run.expect(len(table) == 1, "there is one row")'
LAST = 'run.own.equal("§1", "one is one", 1, 1)\nrun.report();'
LESSON = [PARAMETERS, SETTINGS, FIRST, SECOND, CHECK, LAST]


@pytest.fixture
def shell(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(_code, "bundled", lambda _: tmp_path)
    monkeypatch.setattr(_run, "_latest", {})
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    nbformat.write(new_notebook(cells=list(map(new_code_cell, LESSON))), "lesson.ipynb")
    shell = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
    shell.showtraceback = lambda *_, **__: None
    yield shell
    shell.restore_sys_module_state()
    InteractiveShell.clear_instance()


@pytest.fixture
def run_cells(shell):
    def run(*cells):
        for cell in cells:
            shell.run_cell(cell, store_history=True).raise_error()

    return run


def outputs(folder):
    return {p.name: p.read_bytes() for p in folder.glob("out/*/*") if p.suffix != ".json"}


def record(folder):
    return json.loads((folder / "out/claims/lesson.json").read_text(encoding="utf-8"))


def at(alpha):
    return PARAMETERS.replace("alpha = None", f"alpha = {alpha}")


def test_any_cell_can_be_run_again(run_cells, tmp_path):
    run_cells(*LESSON)
    before = outputs(tmp_path)
    assert set(before) == {"lesson-first.csv", "lesson-second.csv", "lesson.csv"}
    for cell in LESSON:
        run_cells(cell, LAST)
        assert outputs(tmp_path) == before
        assert record(tmp_path)["edited"] is False


def test_outputs_replace_the_earlier_ones_together_or_not_at_all(run_cells, tmp_path):
    run_cells(*LESSON)
    (tmp_path / "out/figures/lesson-redrawn.pdf").write_bytes(b"the user's")
    before, earlier = outputs(tmp_path), record(tmp_path)
    run_cells(at(0.2), SETTINGS, FIRST)
    assert (outputs(tmp_path), record(tmp_path)) == (before, earlier)
    run_cells(SECOND, CHECK, LAST)
    assert set(outputs(tmp_path)) == {"lesson-first.csv", "lesson.csv", "lesson-redrawn.pdf"}
    table = pd.read_csv(tmp_path / "out/figures/lesson-first.csv")
    assert table[["alpha", "m"]].to_numpy().tolist() == [[0.2, 100]]
    now = record(tmp_path)
    assert (now["settings"]["alpha"], now["changed"], now["edited"]) == (0.2, ["alpha"], False)
    assert now["notebook_sha256"] == earlier["notebook_sha256"]


@pytest.mark.parametrize("cell", [FIRST, SECOND, LAST])
def test_stale_settings_say_which_cell_to_run(run_cells, cell):
    run_cells(*LESSON, at(0.2))
    with pytest.raises(RuntimeError, match=r"alpha has changed.*Run the settings cell"):
        run_cells(cell)
    run_cells(SETTINGS, cell)


def test_settings_cannot_be_changed_and_reach_the_workers(run_cells, shell):
    run_cells(*LESSON)
    with pytest.raises(AttributeError, match="change alpha in the parameters cell"):
        run_cells("settings.alpha = 0.2")
    assert pickle.loads(pickle.dumps(shell.user_ns["settings"])).alpha == 0.05
    assert pickle.loads(pickle.dumps(shell.user_ns["run"])).seed == 0


def test_an_exercise_is_no_edit_and_may_reuse_a_parameters_name(run_cells, tmp_path):
    exercise = "lessons.sandbox()\nalpha = 0.3\nrun.simulate(equicorrelated, ours, replicates=2)"
    run_cells(PARAMETERS, SETTINGS, FIRST, exercise, SECOND, CHECK, LAST)
    assert record(tmp_path)["edited"] is False


def test_an_edit_is_recorded_and_fails_no_check(run_cells, tmp_path, capsys):
    edited = FIRST.replace("{", '{"Holm": lambda draw: wf.holm(draw.pvalues), ')
    run_cells(PARAMETERS, SETTINGS, edited, SECOND, CHECK, LAST)
    assert "this one does not show: there is one row" in capsys.readouterr().out
    assert record(tmp_path)["edited"] is True


def test_a_false_sentence_fails_the_lesson_as_shipped(run_cells, shell):
    run_cells(PARAMETERS, SETTINGS, FIRST)
    shell.user_ns["table"] = []  # as a bug in the package might have it
    with pytest.raises(AssertionError, match="contradicts the lesson: there is one row"):
        run_cells(CHECK)


def test_tables_of_other_settings_are_not_passed_off_as_the_lesson(run_cells, tmp_path):
    run_cells(*LESSON, at(0.01), SETTINGS, SECOND, LAST)  # `table` is still the one at 0.05
    assert record(tmp_path)["edited"] is True


def test_the_record_knows_the_readers_files_and_data(run_cells, tmp_path):
    files = {
        "mine.py": 'from my_rule import rule\nPROCEDURES = {"mine": rule}',
        "my_rule.py": "def rule(draw, alpha):\n    return draw.pvalues < alpha",
        "data.csv": "p\n0.5",
    }
    for name, text in files.items():
        (tmp_path / name).write_bytes(text.encode())
    run_cells(PARAMETERS + '\ndata = "data.csv"\nextra_procedures = "mine.py"', *LESSON[1:])
    digests = {name: hashlib.sha256(text.encode()).hexdigest() for name, text in files.items()}
    assert record(tmp_path)["files_sha256"] == digests
