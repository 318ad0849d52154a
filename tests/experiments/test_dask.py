"""The runner on a real Dask cluster of two worker processes, on loopback."""

import os

import pandas as pd
import pytest
from distributed import LocalCluster, get_worker

import wfdrlib as wf
from tests.cli.notebook_files import write_notebook
from wfdrlib.cli import main
from wfdrlib.experiments import Run, gaussian_tests, simulate

LOOPBACK = {
    "host": "127.0.0.1",
    "protocol": "tcp://",
    "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
    "silence_logs": 60,
}


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as running:
        yield running


def experiment(fuse=None, **keywords):
    """A worker that finds the file `fuse` removes it, and dies in the middle of its task."""

    def model(rng, mean):
        if fuse and mean == 2:
            try:
                fuse.unlink()
                os._exit(1)
            except FileNotFoundError:
                pass
        return gaussian_tests(rng, [0] * 80 + [mean] * 20)

    procedures = {"BH": lambda draw: wf.bh(draw.pvalues)}
    return simulate(model, procedures, {"mean": [1, 2, 3]}, replicates=200, **keywords)


def test_a_cluster_gets_the_numbers_of_one_process(cluster):
    table = experiment(scheduler=cluster.scheduler_address)
    pd.testing.assert_frame_equal(table, experiment(), check_exact=True)


def test_a_cluster_with_one_thread_is_not_passed_over():
    def model(rng):
        return gaussian_tests(rng, [0], worker=get_worker())  # which fails off the cluster

    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **LOOPBACK) as small:
        everything = {"all": lambda draw: draw.pvalues <= 1}
        table = simulate(model, everything, replicates=2, scheduler=small.scheduler_address)
    assert table.fdr.tolist() == [1]


def test_losing_a_worker_changes_nothing(cluster, tmp_path):
    fuse = tmp_path / "fuse"
    fuse.touch()
    table = experiment(fuse, scheduler=cluster.scheduler_address)
    assert not fuse.exists()
    pd.testing.assert_frame_equal(table, experiment(), check_exact=True)


def test_a_readers_file_reaches_workers_that_do_not_have_it(cluster, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    file = tmp_path / "mine.py"
    file.write_text('PROCEDURES = {"mine": lambda draw, alpha: draw.pvalues <= alpha / draw.k}')
    run = Run("nb", extra_procedures=file)
    file.unlink()

    def table(grid, **keywords):
        keywords |= {"replicates": 20, "batch": 8, "extras": True, "alpha": 0.5}
        return run.simulate(gaussian_tests, {}, [{"means": (0, 2), **grid}], **keywords)

    remote = table({"k": 2}, scheduler=cluster.scheduler_address)
    pd.testing.assert_frame_equal(remote, table({"k": 2}), check_exact=True)
    with pytest.raises(ValueError, match=r"'mine' failed at .*k=0, alpha=0.5: ZeroDivision"):
        table({"k": 0}, scheduler=cluster.scheduler_address)


def test_reproduce_sends_a_notebooks_simulations_to_the_scheduler(cluster, tmp_path):
    notebook = write_notebook(
        tmp_path / "remote.ipynb",
        "from distributed import get_worker\n"
        "from wfdrlib.experiments import Draw, simulate\n"
        "def model(rng):\n"
        "    return Draw(rng.random(1), [True], on=get_worker().address)  # fails off the cluster\n"
        "simulate(model, {'all': lambda d: d.pvalues < 1}, replicates=4)",
    )
    arguments = ["reproduce", notebook, "--no-book", "--output-dir", str(tmp_path / "out")]
    assert main([*arguments, "--scheduler", cluster.scheduler_address]) == 0
