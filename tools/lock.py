"""Rewrite constraints.txt, and check that its pins have wheels wherever the project is supported.

Arguments go to `uv pip compile`: `--upgrade` takes the newest versions.
"""

import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CONSTRAINTS = ROOT / "constraints.txt"
PYTHONS = ["3.11.0", "3.12.0", "3.13.0", "3.14.0", "3.15.0"]
PLATFORMS = [
    "x86_64-manylinux_2_28",
    "aarch64-manylinux_2_28",
    "aarch64-apple-darwin",
    "x86_64-apple-darwin",
    "x86_64-pc-windows-msvc",
]
# Binder installs this before the project, and it takes one minor version of JupyterLab only. So
# JupyterLab has no pin: it changes no number, and whatever version is there may stay.
BINDER = {"python": "3.12.0", "platform": PLATFORMS[0], "requirement": "notebook>=7.4,<7.5"}
UNPINNED = "jupyterlab"


def resolve(python: str, *options: str) -> subprocess.CompletedProcess:
    """Resolve every extra for that Python, from wheels alone. It need not be installed."""
    command = [sys.executable, "-m", "uv", "pip", "compile", "pyproject.toml", "--all-extras"]
    command += ["--python", sys.executable, "--python-version", python, "--only-binary", ":all:"]
    command += ["--quiet", "--no-header", "--no-annotate", *options]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


def oldest_pins(text: str) -> str:
    """Each package's first pin, for all Pythons. Given the others too, uv would spread them."""
    pins: dict[str, str] = {}
    for line in text.splitlines():
        pins.setdefault(line.partition("==")[0], line.partition(" ;")[0])
    return "\n".join(pins.values())


def lock(draft: Path, options: list[str]) -> None:
    # One version for all Pythons where there is one, so that the notebooks print the same on all.
    universal = ["--universal", "--fork-strategy", "fewest", "--output-file", str(draft)]
    universal += ["--no-emit-package", UNPINNED]
    if (outcome := resolve(PYTHONS[0], *universal, *options)).returncode:
        sys.exit(outcome.stderr)


def check(draft: Path) -> None:
    for python, platform in product(PYTHONS, PLATFORMS):
        trial = resolve(python, "--python-platform", platform, "--constraints", str(draft))
        if trial.returncode:
            sys.exit(f"The pins fail for Python {python} on {platform}:\n{trial.stderr}")
    binder = draft.with_name("binder.txt")
    binder.write_text(BINDER["requirement"])
    options = [str(binder), "--python-platform", BINDER["platform"], "--constraints", str(draft)]
    if (trial := resolve(BINDER["python"], *options)).returncode:
        sys.exit(f"The pins conflict with Binder's {BINDER['requirement']}:\n{trial.stderr}")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, CONSTRAINTS.name)
        draft.write_text(oldest_pins(CONSTRAINTS.read_text()))  # uv prefers what it finds there
        lock(draft, sys.argv[1:])
        check(draft)
        CONSTRAINTS.write_text(draft.read_text())
    print(f"The pins resolve for Python {', '.join(PYTHONS)} on {', '.join(PLATFORMS)},")
    print(f"and beside Binder's {BINDER['requirement']}.")


if __name__ == "__main__":
    main()
