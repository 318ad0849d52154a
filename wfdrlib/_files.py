"""Where the bundled files are, and how outputs are written."""

import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path


def bundled(folder: str) -> Path:
    """The `data` or `notebooks` folder: inside an installed package, or beside a checkout's."""
    package = Path(__file__).resolve().parent
    inside = package / f"_{folder}"
    return inside if inside.is_dir() else package.parent / folder


@contextmanager
def whole(path: Path) -> Iterator[Path]:
    """Yield a temporary name that becomes `path` on success, and is removed on failure."""
    draft = path.with_name(f".{secrets.token_hex(4)}.{path.name[-100:]}")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write a UTF-8 file whole or not at all, making its folder if need be."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with whole(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def replace_together(paths: Mapping[Path, Path]) -> None:
    """Rename each draft to its path. If one cannot be, every path gets its earlier file back."""
    earlier = {draft: draft.with_name(f"{draft.name}.earlier") for draft in paths}
    begun = []
    try:
        for draft, path in paths.items():
            begun.append(draft)
            if path.exists() and len(begun) < len(paths):  # the last step needs no way back
                path.replace(earlier[draft])
            draft.replace(path)
    finally:
        failed = any(draft.exists() for draft in paths)
        for draft in begun:
            if failed and earlier[draft].exists():
                earlier[draft].replace(paths[draft])
            elif failed and not draft.exists():
                paths[draft].unlink()
            earlier[draft].unlink(missing_ok=True)
