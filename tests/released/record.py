"""What a release offered and wrote. The tests hold today's code against these records.

Each folder of `stored/` was written by its release's own code. No later code may rewrite it.

    git worktree add ../release e7e46f4
    pip install --no-deps --target ../installed ../release
    PYTHONPATH=../installed python tests/released/record.py second
"""

import contextlib
import dataclasses
import inspect
import io
import json
import pkgutil
import re
import shutil
import sys
import tempfile
from functools import partial
from importlib import import_module
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
from scipy import stats

import wfdrlib as wf
from wfdrlib.cli import main

STORED = Path(__file__).parent / "stored"
STUDY = STORED / "synthetic.csv"
ALPHA = 0.1
# Each stored table, and the flags of `wfdr adjust` that wrote it.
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
        "cross_addow.xlsx": "--method cross_addow --covariate group --folds fold --alpha 0.1",
        "wamdf.tsv.bgz": "--method wamdf --weights mean --pooled",
    },
}
RELEASES = list(TABLES)
# The notebook whose copy is stored, and the one whose quick run is stored.
COPIED = {"first": "00_start_here.ipynb", "second": "02_adaptive_bounds.ipynb"}
RUN = "05"


def parameters(function):
    """Each parameter's kind, and its default if it has one."""
    return {
        name: p.kind.name + ("" if p.default is p.empty else f" = {p.default!r}")
        for name, p in inspect.signature(function).parameters.items()
        if not name.startswith("_")
    }


def members(cls):
    """The names that a class of ours defines or declares as fields."""
    names = {name for base in cls.__mro__ if "wfdrlib" in base.__module__ for name in vars(base)}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    return sorted(name for name in names if not name.startswith("_"))


def public_modules():
    """Those with no underscore at the start of a part of their path. Sphinx alone runs `conf`."""
    names = [module.name for module in pkgutil.walk_packages(wf.__path__, "wfdrlib.")]
    return [wf, *(import_module(n) for n in names if "._" not in n and not n.endswith(".conf"))]


def public_names():
    """The parameters of every public callable, and None for other public names."""
    found = {}
    for module in public_modules():
        for name in getattr(module, "__all__", []):
            value, path = getattr(module, name), f"{module.__name__}:{name}"
            found[path] = parameters(value) if callable(value) else None
            for member in members(value) if inspect.isclass(value) else []:
                method = getattr(value, member, None)
                found[f"{path}.{member}"] = parameters(method) if callable(method) else None
    return found


def flags(command):
    """The flags that a command's help lists."""
    with contextlib.redirect_stdout(io.StringIO()) as page, contextlib.suppress(SystemExit):
        main([*command.split()[1:], "--help"])
    entries = re.findall(r"^  (-\S.*?)(?:  |$)", page.getvalue(), re.M)
    return sorted(re.findall(r"(?<![\w-])--?[a-z][\w-]*", " ".join(entries)))


def notebook_parameters(folder):
    """The names that each notebook's parameters cell sets."""
    found = {}
    for path in sorted(folder.glob("*.ipynb")):
        cells, values = nbformat.read(path, as_version=4).cells, {}
        exec(
            next(c.source for c in cells if "parameters" in c.metadata.get("tags", [])), {}, values
        )
        found[path.name] = sorted(values)
    return found


def results():
    """Every procedure that a formula defines, on the stored study."""
    study = pd.read_csv(STUDY)
    p, mean, group, fold = (study[name] for name in ("pvalue", "mean", "group", "fold"))
    optimal = wf.gaussian_weight_function(mean)
    calls = {
        **{f.__name__: f for f in (wf.bh, wf.by, wf.storey, wf.bky, wf.wamdf)},
        **{f.__name__: f for f in (wf.br_one_stage, wf.br_two_stage, wf.br_dependent)},
        **{f.__name__: partial(f, groups=group) for f in (wf.addow, wf.abh, wf.hzz)},
        **{f.__name__: partial(f, groups=group) for f in (wf.pro1, wf.pro2)},
        "bh, weighted": partial(wf.bh, weights=mean, pi0=0.8),
        "by, filtered": partial(wf.by, n_tests=1000),
        "bky, plus one": partial(wf.bky, plus_one=True),
        "step_up": partial(wf.step_up, prior="harmonic", weights=mean),
        "wamdf, finite": partial(wf.wamdf, weights=mean, finite_sample=True),
        "multiweighted, up": partial(wf.multiweighted, weight_function=optimal),
        "multiweighted, down": partial(wf.multiweighted, weight_function=optimal, direction="down"),
        "addow, concave": partial(wf.addow, groups=group, pi0=1, cdf="concave"),
        "cross_addow": partial(wf.cross_addow, groups=group, folds=fold),
        "ihw_censored": partial(wf.ihw_censored, groups=group, folds=fold, adaptive=True),
        "cross_addow, seeded": partial(wf.cross_addow, groups=group, rng=1),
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
    assert main(["adjust", str(source), "-o", str(target), *options.split()]) == 0


def write_study(m=150):
    rng = np.random.default_rng(0)
    mean = rng.uniform(1, 4, m).round(2)
    z = rng.standard_normal(m) + mean * (rng.random(m) < mean / 6)
    columns = {"pvalue": stats.norm.sf(z), "mean": mean, "group": mean.astype(int)}
    study = pd.DataFrame(columns, index=pd.Index([f"g{i}" for i in range(m)], name="gene"))
    study.loc["g7", "pvalue"] = np.nan
    study.assign(fold=np.arange(m) % 3).to_csv(STUDY, float_format="%.4g", lineterminator="\n")


def write_run(folder, scratch):
    """A copied notebook without its outputs, and the tables, claims and scorecard of another."""
    notebook = nbformat.read(scratch / COPIED[folder.name], as_version=4)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.update(outputs=[], execution_count=None)
    nbformat.write(notebook, folder / COPIED[folder.name])
    assert main(["reproduce", RUN, "--no-book", "--output-dir", str(scratch / "run")]) == 0
    bulky = shutil.ignore_patterns("*.png", "notebooks", "html", "scorecard.md")
    shutil.copytree(scratch / "run", folder / "run", ignore=bulky)


def write_json(path, value):
    path.write_text(json.dumps(value, indent=1) + "\n", encoding="utf-8")


def write_all(folder, scratch):
    folder.mkdir()
    if not STUDY.exists():
        write_study()
    assert main(["notebooks", str(scratch)]) == 0
    commands = ["wfdr", "wfdr adjust", "wfdr reproduce", "wfdr notebooks"]
    write_json(folder / "names.json", public_names())
    write_json(folder / "flags.json", {command: flags(command) for command in commands})
    write_json(folder / "parameters.json", notebook_parameters(scratch))
    write_json(folder / "decisions.json", {name: summary(r) for name, r in results().items()})
    for name, options in TABLES[folder.name].items():
        adjust(STUDY, folder / name, options)
    write_run(folder, scratch)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write_all(STORED / sys.argv[1], Path(scratch))
