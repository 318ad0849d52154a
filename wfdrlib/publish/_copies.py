"""The files of a reader's copy of the notebooks, with links that open in JupyterLab.

JupyterLab opens nothing above the folder in which it was started. So what the notebooks link to
goes into a subfolder beside them, which has the repository's layout.
"""

import re
from pathlib import Path

from wfdrlib._files import bundled

SUBFOLDER = "wfdrlib-docs"
_LINKED = {"docs": ["*.md", "*.png", "*.bib"], "data": ["*.md", "*.txt"], "figures": ["*.*"]}
_AT_THE_TOP = ["README.md", "CHANGELOG.md", "LICENSE", "CITATION.cff"]
_LINK_TO_A_NOTEBOOK = re.compile(r"\]\(((?:\.\./)*)notebooks/")
_CODE_OR_HEADING = re.compile(r"^```.*?^```|^#+ ([^\n]+)", re.MULTILINE | re.DOTALL)


def copied_files(notebooks: list[Path]) -> dict[Path, bytes]:
    """The content of each file, by its path in the copy."""
    files = {Path(path.name): _notebook(path) for path in notebooks}
    for name, path in _linked_files().items():
        files[Path(SUBFOLDER, name)] = _page(path) if path.suffix == ".md" else path.read_bytes()
    return files


def with_original_links(markdown: str) -> str:
    """A copied notebook's text with its links as they are in the repository."""
    return markdown.replace(f"]({SUBFOLDER}/", "](../")


def _linked_files() -> dict[str, Path]:
    """The bundled files that pages link to, by their paths in the repository."""
    docs = bundled("docs")
    top = docs if (docs / "README.md").exists() else docs.parent  # a wheel has them in the manual
    files = {name: top / name for name in _AT_THE_TOP}
    for folder, patterns in _LINKED.items():
        paths = [path for pattern in patterns for path in sorted(bundled(folder).glob(pattern))]
        files |= {f"{folder}/{path.name}": path for path in paths if _is_linked(path, top)}
    return files


def _is_linked(path: Path, top: Path) -> bool:
    at_the_top = path.parent == top and path.name in _AT_THE_TOP
    return path.is_file() and not path.name.startswith(".") and not at_the_top


def _notebook(path: Path) -> bytes:
    return path.read_text(encoding="utf-8").replace("](../", f"]({SUBFOLDER}/").encode()


def _page(path: Path) -> bytes:
    text = _LINK_TO_A_NOTEBOOK.sub(r"](\1../", path.read_text(encoding="utf-8"))
    return _CODE_OR_HEADING.sub(_with_anchor, text).encode()


def _with_anchor(match: re.Match[str]) -> str:
    """Links name a heading by GitHub's anchor, and JupyterLab gives it a different one."""
    if match[1] is None:
        return match[0]
    anchor = re.sub(r"[^\w -]", "", match[1].lower()).replace(" ", "-")
    return f'<span id="{anchor}"></span>\n\n{match[0]}'
