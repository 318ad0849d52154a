"""Bioconductor's IHW as a function. Each process keeps one R running, which is slow to start."""

import os
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

SERVER = """
suppressMessages(library(IHW))
requests <- file("stdin", "r")
while (length(request <- readLines(requests, 3)) == 3) {
    table <- read.table(request[1])
    fit <- suppressMessages(ihw(
        table$V1, table$V2, as.numeric(request[2]), null_proportion = as.logical(request[3]),
        folds = table$V3
    ))
    cat(which(rejected_hypotheses(fit)) - 1, "\\n")
    flush(stdout())
}
"""


@cache
def session():
    """R ends when this process closes its input."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen(
        ["Rscript", "-e", "eval(parse(text = Sys.getenv('CODE')))"],
        text=True,
        env=os.environ | {"CODE": SERVER},
        **pipes,
    )


def ihw(p, x, alpha, null_proportion=False, folds=None):
    """The mask of rejections, with IHW's defaults. `folds` are numbered from 0."""
    columns = [p, x] if folds is None else [p, x, folds + 1]
    r = session()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "tests.txt")
        np.savetxt(path, np.column_stack(columns), fmt="%.17g")
        print(path, alpha, null_proportion, sep="\n", file=r.stdin, flush=True)
        answer = r.stdout.readline()
    if not answer:
        raise RuntimeError("R stopped: is IHW installed?")
    return np.isin(np.arange(len(p)), np.array(answer.split(), dtype=int))
