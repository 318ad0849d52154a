"""What the benchmark times: the data, our procedures and their peers."""

import subprocess
import time
from dataclasses import dataclass
from shutil import which

import numpy as np
from scipy.special import ndtr
from scipy.stats import false_discovery_control
from statsmodels.stats.multitest import multipletests

import wfdrlib as wf
from tests.procedures.durand_twins import milp_count
from wfdrlib import datasets

ALPHA = 0.1
GROUPS = 20
SCIPY, IHW, MILP, PRUNED = "SciPy BH", "R IHW", "MILP", "MILP, pruned"
FOUR = "discover, four covariates"
SCIPY_ROWS, BH_ROWS = "SciPy BH, rows of 1,000", "bh, adjusted, rows of 1,000"


@dataclass
class Study:
    p: np.ndarray
    x: np.ndarray
    groups: np.ndarray | None = None
    means: np.ndarray | None = None
    four: dict | None = None


def study(size):
    """Airway, or that many synthetic tests, a tenth of them false, with signal that follows x."""
    if size == "airway":
        table = datasets.airway()
        return Study(table.pvalue.to_numpy(), table.log_mean_count.to_numpy())
    rng = np.random.default_rng(0)
    x = rng.random(size)
    means = 1.5 + 2 * x
    z = rng.standard_normal(size) + means * (rng.random(size) < 0.2 * x)
    noise = rng.random((3, size))
    four = {"x": x, "related": x + noise[0], "useless": noise[1], "useless too": noise[2]}
    return Study(ndtr(-z), x, (x * GROUPS).astype(int), means, four)


def timed(call):
    """A case returns the seconds that one run took."""

    def case(data):
        start = time.perf_counter()
        call(data)
        return time.perf_counter() - start

    return case


def rows(data):
    """The tests as families of 1,000, or as one smaller family."""
    length = min(1000, data.p.size)
    return data.p[: data.p.size // length * length].reshape(-1, length)


def multiweighted(data, direction):
    function = wf.gaussian_weight_function(data.means)
    return wf.multiweighted(data.p, function, alpha=ALPHA, direction=direction).n_rejected


def r_ihw(data):
    """R times the call itself, so that starting up and reading the data do not count."""
    script = f"""
        suppressMessages(library(IHW))
        input <- file("/dev/stdin", "rb", raw = TRUE)
        p <- readBin(input, "double", {data.p.size}); x <- readBin(input, "double", {data.p.size})
        cat(system.time(suppressMessages(ihw(p, x, alpha = {ALPHA})))[["elapsed"]])
    """
    columns = data.p.tobytes() + data.x.tobytes()
    return float(subprocess.check_output(["Rscript", "-e", script.strip()], input=columns))


def has_ihw():
    command = ["Rscript", "-e", "library(IHW)"]
    return bool(which("Rscript")) and not subprocess.run(command, capture_output=True).returncode


CASES = {
    SCIPY: timed(lambda d: false_discovery_control(d.p) <= ALPHA),
    "statsmodels BH": timed(lambda d: multipletests(d.p, ALPHA, "fdr_bh")),
    "bh": timed(lambda d: wf.bh(d.p, alpha=ALPHA).n_rejected),
    "bh, adjusted": timed(lambda d: wf.bh(d.p, alpha=ALPHA).adjusted),
    SCIPY_ROWS: timed(lambda d: false_discovery_control(rows(d), axis=1) <= ALPHA),
    BH_ROWS: timed(lambda d: wf.bh(rows(d), alpha=ALPHA, axis=1).adjusted),
    "br_two_stage": timed(lambda d: wf.br_two_stage(d.p, alpha=ALPHA).n_rejected),
    "wamdf": timed(lambda d: wf.wamdf(d.p, alpha=ALPHA, weights=d.means).n_rejected),
    "addow": timed(lambda d: wf.addow(d.p, d.groups, alpha=ALPHA, pi0=1).n_rejected),
    "cross_addow": timed(lambda d: wf.cross_addow(d.p, d.groups, alpha=ALPHA).n_rejected),
    "multiweighted, up": timed(lambda d: multiweighted(d, "up")),
    "multiweighted, down": timed(lambda d: multiweighted(d, "down")),
    "discover": timed(lambda d: wf.discover(d.p, d.x, alpha=ALPHA).n_rejected),
    FOUR: timed(lambda d: wf.discover(d.p, d.four, alpha=ALPHA).n_rejected),
    MILP: timed(lambda d: milp_count(d.p, d.groups, ALPHA, np.ones(GROUPS), prune=False)),
    PRUNED: timed(lambda d: milp_count(d.p, d.groups, ALPHA, np.ones(GROUPS), prune=True)),
    IHW: r_ihw,
}
LARGEST = {MILP: 10**4, PRUNED: 10**5, FOUR: 10**6, IHW: 10**6}  # beyond these a run takes too long
