"""Time and peak memory of `wfdr adjust`, beside a plain script of polars and SciPy.

Each run is a process of its own, from its start to its exit (Linux or macOS).
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.special import ndtr

REPEATS = 9
BLOCK = 10**6
GIGABYTE = 10**9 / (1 if sys.platform == "darwin" else 1024)  # in the units of ru_maxrss

OURS = """
import sys
from wfdrlib.cli import main
sys.exit(main(["adjust", sys.argv[1], "--method", "bh", "-o", sys.argv[2]]))
"""
# It keeps the cells as text too, but checks nothing and adds two columns where we add four.
PLAIN = """
import sys
import numpy as np
import polars as pl
from scipy.stats import false_discovery_control
table = pl.read_csv(sys.argv[1], separator="\\t", infer_schema=False)
p = table["P"].cast(pl.Float64, strict=False).to_numpy()
tested = ~np.isnan(p)
adjusted = np.full(p.size, np.nan)
adjusted[tested] = false_discovery_control(p[tested])
table = table.with_columns(adjusted=adjusted, rejected=adjusted <= 0.05)
table.write_csv(sys.argv[2], separator="\\t")
"""
# A child's peak memory starts at its parent's, so a small process stands between.
METER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss)
"""


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    gigabytes: float


def write_study(path, m):
    """A synthetic association table of six columns. One test in a thousand is missing."""
    rng = np.random.default_rng(0)
    with path.open("wb") as file:
        for start in range(0, m, BLOCK):
            i = np.arange(start, min(start + BLOCK, m))
            maf = rng.uniform(0.01, 0.5, i.size)
            z = rng.normal(size=i.size) + (rng.random(i.size) < 0.1 * maf) * (2 + 3 * maf)
            z[i % 1000 == 0] = np.nan
            columns = {"SNP": i, "CHR": 1 + 22 * i // m, "POS": 13 * i, "MAF": maf, "BETA": z / 50}
            block = pl.DataFrame({**columns, "P": 2 * ndtr(-abs(z))}, nan_to_null=True)
            block.with_columns(
                pl.format("rs{}", "SNP").alias("SNP"),
                pl.col("MAF", "BETA").round(4),
                pl.col("P").round_sig_figs(4),
            ).write_csv(file, separator="\t", null_value="NA", include_header=start == 0)


def cost(script, table, output):
    output.unlink(missing_ok=True)
    command = [sys.executable, "-c", METER, sys.executable, "-c", script, table, output]
    # Arrow obeys OMP_NUM_THREADS and polars does not, so both get every core.
    env = {name: value for name, value in os.environ.items() if name != "OMP_NUM_THREADS"}
    seconds, cpu_seconds, memory = map(float, subprocess.check_output(command, env=env).split())
    return Cost(seconds, cpu_seconds, memory / GIGABYTE)


def decisions(output):
    return pl.scan_csv(output, separator="\t", infer_schema=False).select(pl.last()).collect()


def measure(m, folder):
    """The median of some alternating runs of each at m rows, and one of ours at twice as many."""
    table, ours, plain = (folder / f"{name}.tsv" for name in ("study", "ours", "plain"))
    write_study(table, m)
    repeats = REPEATS if m >= BLOCK else 1
    runs = [(cost(OURS, table, ours), cost(PLAIN, table, plain)) for _ in range(repeats)]
    first, second = (decisions(output).to_series().str.to_lowercase() for output in (ours, plain))
    if not first.equals(second):
        raise AssertionError("wfdr adjust and the plain script decide differently")
    plain.unlink()
    write_study(table, 2 * m)
    medians = (Cost(*np.median(costs, axis=0)) for costs in zip(*runs, strict=True))
    return *medians, cost(OURS, table, ours)


def rows(m):
    """The header and the rows of a Markdown table."""
    with tempfile.TemporaryDirectory() as folder:
        ours, plain, doubled = measure(int(m), Path(folder))

    def row(what, count, used):
        figures = [f"{used.seconds:.1f} s", f"{used.cpu_seconds:.1f} s", f"{used.gigabytes:.2f} GB"]
        ratio = f"{used.seconds / plain.seconds:.2f}" if count == m else ""
        return [what, f"{int(count):,}", *figures, ratio]

    command = "`wfdr adjust --method bh`"
    header = ["From file to file", "Rows", "Time", "CPU time", "Peak memory", "Time / the script's"]
    return header, [
        row("a script of polars and SciPy", m, plain),
        row(command, m, ours),
        row(command, 2 * m, doubled),
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=float, default=5e6)
    header, body = rows(parser.parse_args().rows)
    print("\n".join(" | ".join(line) for line in [header, *body]))
