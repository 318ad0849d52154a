"""The bundled notebooks: find them by number or name, or copy them for editing."""

from pathlib import Path

from wfdrlib._console import printable
from wfdrlib._errors import UserError
from wfdrlib._files import bundled, whole
from wfdrlib.publish._copies import SUBFOLDER, copied_files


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


def copy(folder: Path) -> int:
    """Copy the notebooks and what they link to. No file that is there already is changed."""
    notebooks = bundled_notebooks()
    files = {folder / name: content for name, content in copied_files(notebooks).items()}
    taken = [path.name for path in notebooks if (folder / path.name).exists()]
    taken = taken or [
        str(path.relative_to(folder))
        for path, content in files.items()
        if path.exists() and not (path.is_file() and path.read_bytes() == content)
    ]
    if taken:
        raise UserError(f"{folder} already holds {_some(taken)}: choose another folder")
    for path, content in reversed(files.items()):  # notebooks last, so that a retry is not refused
        path.parent.mkdir(parents=True, exist_ok=True)
        with whole(path) as file:
            file.write(content)
    done = (
        f"Copied {len(notebooks)} notebooks to {folder}, and the manual and the figures to "
        f"{folder / SUBFOLDER}. Open the notebooks with JupyterLab."
    )
    print(printable(done))
    return 0


def _some(names: list[str]) -> str:
    return names[0] if len(names) == 1 else f"{names[0]} and {len(names) - 1} more of these files"
