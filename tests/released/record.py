"""What a release decided and wrote. The tests hold today's code against these records.

Each folder of `stored/` was written by its release's own code. No later code may rewrite it.

    git worktree add ../release 34b4348
    pip install --no-deps --target ../installed ../release
    PYTHONPATH=../installed python tests/released/record.py third
"""

import json
import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import wfdrlib as wf
from wfdrlib.cli import main

STORED = Path(__file__).parent / "stored"
STUDY = STORED / "synthetic.csv"
ALPHA = 0.1
# Each stored table, and the flags of `wfdr adjust` that write it.
TABLES = {
    "first": {
        "bh.csv": "--method bh",
        "weighted.tsv.gz": "--weights mean --alpha 0.1",
        "multiweighted.xlsx": "--means mean --pvalue #2",
        "addow.tsv.gz": "--method addow --covariate mean --bins 3 --pi0 1",
        "storey.csv.gz": "--method storey --lam 0.3 --separator , --decimal . --encoding utf-8",
        "filtered.csv.gz": "--method by --n-tests 1000 --no-row-names",
    },
    "second": {
        "families.parquet": "--method bh --by group",
        "some_rows.csv": "--method bky --where fold=1 --keep-text",
        "cross_addow.xlsx": "--method cross_addow --covariate group --folds fold --alpha 0.1 "
        "--pi0 storey",
        "wamdf.tsv.bgz": "--method wamdf --weights mean --pooled --lam 0.3270003869",
    },
    "third": {
        "holm.parquet": "--method holm --weights mean",
        "families.xlsx": "--method storey --lam 0.5 --by group",
        "pro2.csv.gz": "--method pro2 --covariate group",
        "unweighted.tsv": "--method discover --alpha 0.1",
    },
}
RELEASES = list(TABLES)
RUN = "05"  # the notebook whose outputs are stored


def results():
    """Every procedure that a formula defines, on the stored study."""
    study = pd.read_csv(STUDY)
    p, mean, group, fold = (study[name] for name in ("pvalue", "mean", "group", "fold"))
    optimal = wf.gaussian_weight_function(mean)
    lam = 0.5 * mean[p.notna()].mean() / mean[p.notna()].max()
    grouped = {"groups": group, "pi0": "storey"}
    calls = {
        **{f.__name__: f for f in (wf.bh, wf.by, wf.bky, wf.holm, wf.bonferroni, wf.discover)},
        **{f.__name__: partial(f, lam=0.5) for f in (wf.storey, wf.wamdf)},
        **{f.__name__: f for f in (wf.br_one_stage, wf.br_two_stage, wf.br_dependent)},
        **{f.__name__: partial(f, **grouped) for f in (wf.addow, wf.abh, wf.hzz)},
        **{f.__name__: partial(f, **grouped) for f in (wf.pro1, wf.pro2)},
        "bh, weighted": partial(wf.bh, weights=mean, pi0=0.8),
        "by, filtered": partial(wf.by, n_tests=1000),
        "bky, plus one": partial(wf.bky, plus_one=True),
        "step_up": partial(wf.step_up, prior="harmonic", weights=mean),
        "wamdf, finite": partial(wf.wamdf, weights=mean, lam=lam, finite_sample=True),
        "multiweighted, up": partial(wf.multiweighted, weight_function=optimal),
        "multiweighted, down": partial(wf.multiweighted, weight_function=optimal, direction="down"),
        "addow, concave": partial(wf.addow, groups=group, pi0=1, cdf="concave"),
        "cross_addow": partial(wf.cross_addow, **grouped, folds=fold),
        "ihw_censored": partial(wf.ihw_censored, groups=group, folds=fold, adaptive=True),
        "cross_addow, seeded": partial(wf.cross_addow, **grouped, rng=1),
        "ihw_censored, seeded": partial(wf.ihw_censored, groups=group, rng=1),
        "stabilized_addow": partial(wf.stabilized_addow, groups=group),
        "storey, lam 0": partial(wf.storey, lam=0),
        "br_dependent, uniform": partial(wf.br_dependent, prior="uniform"),
    }
    return {name: call(p, alpha=ALPHA) for name, call in calls.items()}


def summary(result):
    """The decisions in full, and a sum of the rest."""
    return {
        "rejected": " ".join(map(str, np.flatnonzero(result.rejected))),
        "thresholds": float(np.nansum(result.thresholds)),
        "adjusted": None if result.adjusted is None else float(np.nansum(result.adjusted)),
    }


def adjust(source, target, options):
    """The study is small, so ADDOW's groups are too: the first releases warned, and went on."""
    words = ["adjust", str(source), "-o", str(target), *options.split()]
    assert main(words) == 0 or ("--covariate" in words and main([*words, "--no-strict"]) == 0)


def write_study(m=150):
    rng = np.random.default_rng(0)
    mean = rng.uniform(1, 4, m).round(2)
    z = rng.standard_normal(m) + mean * (rng.random(m) < mean / 6)
    columns = {"pvalue": stats.norm.sf(z), "mean": mean, "group": mean.astype(int)}
    study = pd.DataFrame(columns, index=pd.Index([f"g{i}" for i in range(m)], name="gene"))
    study.loc["g7", "pvalue"] = np.nan
    study.assign(fold=np.arange(m) % 3).to_csv(STUDY, float_format="%.4g", lineterminator="\n")


def write_run(folder, scratch):
    """The tables, claims, record and scorecard of a small run, with each study's values."""
    settings = ["-p", "replicates", "4", "-p", "per_study", "True"]
    assert main(["reproduce", RUN, *settings, "--no-book", "--output-dir", str(scratch)]) == 0
    bulky = shutil.ignore_patterns("*.png", "notebooks", "html", "scorecard.md", ".*")
    shutil.copytree(scratch, folder / "run", ignore=bulky)


def write_json(path, value):
    path.write_text(json.dumps(value, indent=1) + "\n", encoding="utf-8")


def write_all(folder, scratch):
    folder.mkdir()
    if not STUDY.exists():
        write_study()
    write_json(folder / "decisions.json", {name: summary(r) for name, r in results().items()})
    for name, options in TABLES[folder.name].items():
        adjust(STUDY, folder / name, options)
    write_run(folder, scratch)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write_all(STORED / sys.argv[1], Path(scratch))
