"""What a notebook's first cells say, with no kernel: its parameters, and what it refuses."""

import ast
import io
import re
import tokenize
from collections.abc import Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass
from typing import Any

from wfdrlib.experiments import SettingError
from wfdrlib.publish.run._parameters import literal

Notebook = Mapping[str, Any]

_RUN = re.compile(r"""\bRun(?:\.from_parameters)?\(\s*["']([^"'/\\]+)["']""")


@dataclass(frozen=True)
class Parameter:
    """An assignment in the parameters cell. Its `default` is None if `source` is no literal."""

    default: Any
    source: str
    meaning: str


def parameters(notebook: Notebook) -> dict[str, Parameter]:
    """The names that the parameters cell assigns, each with the comment beside or above it."""
    found: dict[str, Parameter] = {}
    for cell in notebook["cells"]:
        if "parameters" not in _tags(cell):
            continue
        code = _python(cell["source"])
        for node in ast.parse(code).body:
            if isinstance(node, ast.Assign | ast.AnnAssign) and node.value is not None:
                targets = node.targets if isinstance(node, ast.Assign) else [node.target]
                entry = Parameter(
                    literal(node.value), ast.unparse(node.value), _comment(code, node)
                )
                found |= {target.id: entry for target in targets if isinstance(target, ast.Name)}
    return found


def defaults(notebook: Notebook) -> dict[str, Any]:
    return {name: parameter.default for name, parameter in parameters(notebook).items()}


def run_names(notebook: Notebook) -> list[str]:
    """The names that it gives its runs, which a renamed copy of a lesson keeps."""
    code = (cell["source"] for cell in notebook["cells"] if cell["cell_type"] == "code")
    return _RUN.findall("\n".join(code))


def refusal(notebook: Notebook, values: dict[str, Any]) -> str:
    """Why a notebook refuses these values, found by running it down to its `settings` cell."""
    cells = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
    ends = [end for end, cell in enumerate(cells, 1) if "settings" in _tags(cell)]
    names: dict[str, Any] = {}
    try:
        for cell in cells[: max(ends, default=0)]:
            with redirect_stdout(io.StringIO()):
                exec(_without_magics(cell["source"]), names)
            if "parameters" in _tags(cell):
                names |= values
    except SettingError as error:
        return str(error)
    except Exception:  # perhaps the cell needs a kernel; if not, the run will say what is wrong
        pass
    return ""


def _tags(cell: Mapping[str, Any]) -> list[str]:
    return cell["metadata"].get("tags", [])


def _python(source: str) -> str:
    """A cell as Python, in which each `%magic` or `!command` is a call of `get_ipython`."""
    from IPython.core.inputtransformer2 import TransformerManager

    if source.lstrip().startswith("%%"):  # such as %%time, whose body is ordinary code
        source = source.lstrip().partition("\n")[2]
    return TransformerManager().transform_cell(source)


def _without_magics(source: str) -> str:
    statements = map(ast.unparse, ast.parse(_python(source)).body)
    return "\n".join(statement for statement in statements if "get_ipython()" not in statement)


def _comment(code: str, node: ast.stmt) -> str:
    """The comments on a statement's lines, or else those on the lines just above it."""
    tokens = tokenize.generate_tokens(io.StringIO(code).readline)
    comments = {token.start[0]: token for token in tokens if token.type == tokenize.COMMENT}
    lines = [n for n in range(node.lineno, (node.end_lineno or node.lineno) + 1) if n in comments]
    if not lines:
        first = node.lineno
        while first - 1 in comments and comments[first - 1].line.lstrip().startswith("#"):
            first -= 1
        lines = list(range(first, node.lineno))
    return " ".join(comments[n].string.lstrip("# ").rstrip() for n in lines)
