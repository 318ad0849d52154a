"""Time and peak memory of the procedures beside their peers, in one run (Linux or macOS).

Writes benchmark.md and benchmark.png. Run it on a quiet machine.
"""

import argparse
import multiprocessing
import os
import platform
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from pathlib import Path

import matplotlib.pyplot as plt

from tests.benchmark import tables
from tests.benchmark.cases import (
    BH_ROWS,
    CASES,
    FOUR,
    IHW,
    LARGEST,
    MILP,
    PRUNED,
    SCIPY,
    SCIPY_ROWS,
    has_ihw,
    study,
)
from wfdrlib import plots
from wfdrlib._console import printable
from wfdrlib._files import whole, write_text

SIZES = [10**4, 10**5, 10**6, 10**7]
ROWS = 5 * 10**6
EXTRA = {8000: ["addow", MILP, PRUNED], "airway": ["discover", IHW]}
MEGABYTE = 10**6 / (1 if sys.platform == "darwin" else 1024)  # in the units of ru_maxrss

SMALL, LARGE = 10**6, 10**7
MOST_RUNS = 9
ENOUGH_SECONDS = 3  # stop repeating a case after this long
LONG_SECONDS = 8  # a first run that is shorter than this is always repeated

# What is compared, then the case and size above the fraction bar, and those below it.
RATIOS = [
    ("SciPy BH / bh, decisions only, at 10⁷", (SCIPY, LARGE), ("bh", LARGE)),
    ("SciPy BH / bh with adjusted p-values, at 10⁷", (SCIPY, LARGE), ("bh, adjusted", LARGE)),
    ("SciPy BH / bh with adjusted p-values, 10,000 × 1,000", (SCIPY_ROWS, LARGE), (BH_ROWS, LARGE)),
    ("discover with four covariates / with one, at 10⁶", (FOUR, SMALL), ("discover", SMALL)),
    ("R IHW / discover, on airway", (IHW, "airway"), ("discover", "airway")),
    ("R IHW / discover, at 10⁶", (IHW, SMALL), ("discover", SMALL)),
    ("MILP / addow, at 8,000", (MILP, 8000), ("addow", 8000)),
    ("MILP, pruned / addow, at 8,000", (PRUNED, 8000), ("addow", 8000)),
]

_data = None  # forked processes inherit it, so that making it never counts as their memory


def peak(who):
    return resource.getrusage(who).ru_maxrss / MEGABYTE


def best_run(name):
    """The least of several times, and the first run's memory."""
    before = peak(resource.RUSAGE_SELF)
    times = [CASES[name](_data)]
    memory = max(peak(resource.RUSAGE_SELF) - before, peak(resource.RUSAGE_CHILDREN))
    while len(times) < MOST_RUNS and sum(times) < (ENOUGH_SECONDS if times[1:] else LONG_SECONDS):
        times.append(CASES[name](_data))
    return min(times), memory


def measure(plan):
    """(seconds, megabytes) by (case, size), each from a process of its own."""
    global _data
    results = {}
    for size, names in plan.items():
        _data = study(size)
        for name in names:
            with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
                seconds, memory = results[name, size] = pool.submit(best_run, name).result()
            print(f"{size:>9} {name:<26} {seconds:9.4f} s {memory:7.0f} MB", flush=True)
    return results


def markdown(header, rows):
    """A table of the rows that hold a figure; nothing if there is none."""
    if not (rows := [row for row in rows if any(row[1:])]):
        return ""
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def rounded(number):
    return f"{float(f'{number:.3g}'):,g}"


def times_table(results, sizes):
    def cell(name, size):
        if (name, size) not in results:
            return ""
        seconds, memory = results[name, size]
        return f"{rounded(1000 * seconds)} ms, {memory:,.0f} MB"

    rows = [[name, *(cell(name, size) for size in sizes)] for name in CASES]
    return markdown(["", *(f"m = {size:,}" for size in sizes)], rows)


def ratio(results, above, below):
    both = above in results and below in results
    return rounded(results[above][0] / results[below][0]) if both else ""


def scipy_table(results):
    """Each case's time as a multiple of SciPy's, and how it grows."""
    rows = [
        [
            name,
            *(ratio(results, (name, m), (SCIPY, m)) for m in (SMALL, LARGE)),
            ratio(results, (name, LARGE), (name, SMALL)),
        ]
        for name in CASES
    ]
    header = ["", "Time / SciPy's at 10⁶", "Time / SciPy's at 10⁷", "Time at 10⁷ / at 10⁶"]
    return markdown(header, rows)


def ratios_table(results):
    rows = [[what, ratio(results, above, below)] for what, above, below in RATIOS]
    return markdown(["Ratio of times", "Measured"], rows)


def scaling_plot(results, sizes):
    plots.use_style()
    figure, axes = plt.subplots(1, 2, figsize=(9.6, 4.6))
    ours = iter(plots.COLOURS.values())
    peers = {SCIPY: "o", "statsmodels BH": "s", MILP: "X", PRUNED: "x", IHW: "^"}
    unplotted = ("br_two_stage", "multiweighted, down", FOUR, SCIPY_ROWS, BH_ROWS)
    for name in [name for name in CASES if name not in unplotted]:
        if ms := [m for m in sizes if (name, m) in results]:
            look = {"color": "black", "linestyle": ":", "marker": peers.get(name), "markersize": 6}
            look = look if name in peers else {"color": next(ours), "marker": "o"}
            for i, ax in enumerate(axes):
                ax.loglog(ms, [results[name, m][i] for m in ms], label=name, **look)
    for ax, label in zip(axes, ["seconds", "peak memory (MB)"], strict=True):
        ax.set(xlabel="number of tests m", ylabel=label)
    plots.legend(figure, columns=6)
    return figure


def page(results, sizes, files):
    versions = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "statsmodels"))
    machine = f"{platform.system()} {platform.machine()} with {os.cpu_count()} cores"
    sections = {
        "Against SciPy's BH": scipy_table(results),
        "Other ratios": ratios_table(results),
        "`wfdr adjust` on a large table": files,
        "Time and memory": times_table(results, sizes),
    }
    parts = [
        "# Benchmark",
        f"Written by `make bench`, on {machine}; Python {platform.python_version()}, {versions}. "
        "[Performance](performance.md) gives the method.",
        *(f"## {title}\n\n{table}" for title, table in sections.items() if table),
        "![Time and peak memory against the number of tests](benchmark.png)",
    ]
    return "\n\n".join(parts) + "\n"


def count(text):
    return int(float(text))


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", nargs="+", type=count, default=SIZES)
    parser.add_argument("--rows", type=count, default=ROWS, help="for wfdr adjust; 0 leaves it out")
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES), metavar="CASE")
    parser.add_argument("--output-dir", type=Path, default=Path("build"))
    args = parser.parse_args(arguments)
    names = [name for name in args.only if name != IHW or has_ihw()]
    if names != args.only:
        print("R's IHW is not installed, and is left out.")
    plan = {size: [n for n in cases if n in names] for size, cases in EXTRA.items()}
    plan |= {m: [n for n in names if m <= LARGEST.get(n, m)] for m in args.sizes}
    results = measure(plan)
    text = page(results, args.sizes, markdown(*tables.rows(args.rows)) if args.rows else "")
    write_text(args.output_dir / "benchmark.md", text)
    with whole(args.output_dir / "benchmark.png") as draft:
        scaling_plot(results, args.sizes).savefig(
            draft, format="png", dpi=110, metadata={"Software": None}
        )
    print(printable(f"{text}\nSee {args.output_dir / 'benchmark.md'}."))


if __name__ == "__main__":
    main()
