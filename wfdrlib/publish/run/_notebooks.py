"""The bundled notebooks: find them by number or name, or copy them for editing."""

import argparse
from pathlib import Path

from wfdrlib._console import printable
from wfdrlib._errors import UserError
from wfdrlib._files import bundled, write_text


def bundled_notebooks() -> list[Path]:
    return sorted(bundled("notebooks").glob("[0-9]*.ipynb"))


def select(names: list[str]) -> list[Path]:
    """A file as it is; otherwise the bundled notebook with that number or name."""
    ours, chosen = bundled_notebooks(), []
    for name in names:
        stem = name.removesuffix(".ipynb")
        matches = [p for p in ours if stem.zfill(2) in (p.stem, p.stem[:2], p.stem[3:])]
        if Path(name).is_file():
            matches = [Path(name).resolve()]
        if not matches:
            raise UserError(f"no notebook {name!r}; there are: {', '.join(p.stem for p in ours)}")
        chosen += [path for path in matches if path not in chosen]
    if len({path.stem for path in chosen}) < len(chosen):
        raise UserError("two of the notebooks share a name, and so would their outputs")
    return chosen or ours


def copy(args: argparse.Namespace) -> int:
    notebooks = bundled_notebooks()
    taken = [path.name for path in notebooks if (args.folder / path.name).exists()]
    if taken:
        raise UserError(f"{args.folder} already holds {', '.join(taken)}: choose another folder")
    for path in notebooks:
        write_text(args.folder / path.name, path.read_text(encoding="utf-8"))
    done = f"Copied {len(notebooks)} notebooks to {args.folder}. Open them with JupyterLab."
    print(printable(done))
    return 0
