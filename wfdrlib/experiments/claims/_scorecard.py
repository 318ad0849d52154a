"""The scorecard of a folder: the claims of all its notebooks, as a table and as a page."""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

import pandas as pd

from wfdrlib._errors import UserError
from wfdrlib._files import write_text
from wfdrlib.experiments.claims import _pages as pages
from wfdrlib.experiments.claims._claims import VERDICTS
from wfdrlib.experiments.claims._pages import PAPER_SCALE, escape

# From a notebook's name, or the stem of a figure's file, to its address. Empty if it has none.
Address = Callable[[str], str]

_HOW_TO_READ = (
    "A simulated value is given with the half-width of its interval. For a claim about a whole "
    "curve, the worst point is shown."
)


@dataclass(frozen=True)
class _Record:
    """How a notebook was run, in words, and whether its code was changed."""

    how: str
    edited: bool


def write_scorecard(folder: Path, *, shipped: bool = False) -> pd.DataFrame:
    """Write `scorecard.csv` and `scorecard.md`. `shipped` is for the repository's `figures/`."""
    lessons, figures = ("../notebooks/", "") if shipped else ("notebooks/", "figures/")

    def if_it_exists(path: str) -> str:
        return quote(path) if (folder / path).is_file() else ""

    page = scorecard_page(
        folder,
        "Scorecard",
        lesson=lambda name: if_it_exists(f"{lessons}{name}.ipynb"),
        figure=lambda name: if_it_exists(f"{figures}{name}.png"),
    )
    claims = _gathered(folder)
    pages.write_claims(folder / "scorecard.csv", claims)
    write_text(folder / "scorecard.md", page)
    return claims


def summary(claims: pd.DataFrame) -> str:
    """The counts of a run's verdicts, and how they compare with the shipped ones."""
    return f"{pages.tallies(claims)} {pages.agreement(claims)}".strip()


def scorecard_page(folder: Path, title: str, *, lesson: Address, figure: Address) -> str:
    """Markdown: each paper's counts, the claims that differ, and then every claim, folded."""
    claims, records = _gathered(folder), _records(folder)
    claims["links"] = [_links(claim, lesson, figure) for _, claim in claims.iterrows()]
    papers = {
        str(paper): rows
        for part in pages.by_author(claims).values()
        for paper, rows in part.groupby("paper", sort=False)
    }
    differences = "\n\n".join(filter(None, map(_differences, papers, papers.values())))
    blocks = [f"# {title}", summary(claims), _edited(records), _counts(papers)]
    blocks += ["## What differs", differences or "No claim differs."]
    blocks += ["## Every claim", _HOW_TO_READ, *map(_folded, papers, papers.values())]
    blocks += ["## How it was run", _provenance(records)]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _gathered(folder: Path) -> pd.DataFrame:
    """The claims of all the notebooks that have been run into this folder."""
    paths = sorted(folder.glob("claims/[!.]*.csv"))
    try:
        return pages.joined([pages.read_claims(path).assign(notebook=path.stem) for path in paths])
    except ValueError as error:
        raise _foreign(folder, error) from error


def _records(folder: Path) -> dict[str, _Record]:
    records = {}
    for path in sorted(folder.glob("claims/[!.]*.json")):
        try:
            record = json.loads(path.read_text(encoding="utf-8"))
            values = ", ".join(_code(f"{k}={v!r}") for k, v in sorted(record["parameters"].items()))
            versions = ", ".join(f"{k} {v}" for k, v in record["versions"].items())
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise _foreign(folder, error) from error
        how = f"{values or 'no parameters'} on {versions}"
        records[path.stem] = _Record(how, bool(record.get("edited")))
    return records


def _foreign(folder: Path, error: Exception) -> UserError:
    return UserError(f"{folder / 'claims'} holds a file that no run wrote: {error}")


def _links(claim: pd.Series, lesson: Address, figure: Address) -> str:
    addresses = {"lesson": lesson(claim["notebook"])}
    if claim["figure"]:
        addresses["figure"] = figure(f"{claim['notebook']}-{claim['figure']}")
    return ", ".join(f"[{text}]({address})" for text, address in addresses.items() if address)


def _counts(papers: dict[str, pd.DataFrame]) -> str:
    counts = {paper: rows["verdict"].value_counts() for paper, rows in papers.items()}
    verdicts = [v for v in VERDICTS if any(v in count for count in counts.values())]
    rows = [
        [escape(paper), *(str(count.get(verdict, "")) for verdict in verdicts)]
        for paper, count in counts.items()
    ]
    return _table(["Paper", *verdicts], rows) if rows else ""


def _differences(paper: str, claims: pd.DataFrame) -> str:
    """The claims that differ, in this run or at the paper scale. Those of one reason share it."""
    differing = claims[claims.filter(["verdict", PAPER_SCALE]).eq("differs").any(axis=1)]
    items = []
    for reason, rows in differing.groupby("reason", sort=False):
        lines = [*(_difference(claim) for _, claim in rows.iterrows()), escape(str(reason))]
        items.append("- " + "<br>\n  ".join(lines))
    return f"### {escape(paper)}\n\n" + "\n".join(items) if items else ""


def _difference(claim: pd.Series) -> str:
    facts = [f"published {pages.published_text(claim)}, ours {pages.value_text(claim)}"]
    if claim.get(PAPER_SCALE, "") not in ("", claim["verdict"]):
        facts.append(f"this run: {claim['verdict']}; at the paper scale: {claim[PAPER_SCALE]}")
    details = "; ".join(filter(None, [*facts, claim["links"]]))
    return f"<b>{escape(claim['where'])}: {escape(claim['claim'])}</b> ({details})"


def _folded(paper: str, claims: pd.DataFrame) -> str:
    rows = []
    for _, claim in claims.iterrows():
        where, *others = pages.cells(claim)
        rows.append(["<br>".join(filter(None, [where, claim["links"]])), *others])
    label = f"<summary>{escape(paper)}, {pages.tally(claims)}</summary>"
    return f'<details class="claims">{label}\n\n{_table(pages.HEADINGS, rows)}\n\n</details>'


def _table(headings: list[str], rows: Iterable[list[str]]) -> str:
    lines = [headings, [":--"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _edited(records: dict[str, _Record]) -> str:
    names = ", ".join(_code(name) for name, record in records.items() if record.edited)
    return f"**The code of {names} was edited, so this is no replication.**" if names else ""


def _provenance(records: dict[str, _Record]) -> str:
    runs: dict[str, list[str]] = {}
    for name, record in records.items():
        runs.setdefault(record.how, []).append(_code(name))
    return "\n".join(f"- {', '.join(names)}: {how}." for how, names in runs.items())


def _code(text: str) -> str:
    """Markdown's inline code, fenced by more backticks than the text holds."""
    fence, space = "`" * (1 + text.count("`")), " " * ("`" in text)
    return f"{fence}{space}{text}{space}{fence}"
