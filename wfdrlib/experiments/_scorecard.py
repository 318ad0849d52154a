"""The scorecard of a folder: the claims of all its notebooks, as a table and as a page."""

import json
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

import pandas as pd

from wfdrlib._errors import UserError
from wfdrlib._files import write_text
from wfdrlib.experiments._claims import VERDICTS
from wfdrlib.experiments._pages import (
    PAPER_SCALE,
    agreement,
    by_author,
    escape,
    html_table,
    joined,
    read_claims,
    tallies,
    tally,
    value_text,
    write_claims,
)


@dataclass(frozen=True)
class Links:
    """The addresses of a claim's lesson and figure, with fields for their names."""

    lesson: str
    figure: str


@dataclass(frozen=True)
class _Record:
    """How a notebook was run, in words, and whether its code was the lesson's."""

    how: str
    edited: bool


_IN_A_RUN = Links("notebooks/{notebook}.ipynb", "figures/{notebook}-{figure}.png")
_IN_FIGURES = Links("../notebooks/{notebook}.ipynb", "{notebook}-{figure}.png")


def write_scorecard(folder: Path, *, shipped: bool = False) -> pd.DataFrame:
    """Write `scorecard.csv` and `scorecard.md`. `shipped` is for the repository's `figures/`."""
    page = scorecard_page(folder, "Scorecard", _IN_FIGURES if shipped else _IN_A_RUN)
    claims = _gathered(folder)
    write_claims(folder / "scorecard.csv", claims)
    write_text(folder / "scorecard.md", page)
    return claims


def summary(claims: pd.DataFrame) -> str:
    """The counts of a run's verdicts, and how they compare with the shipped ones."""
    return f"{tallies(claims)} {agreement(claims)}".strip()


def scorecard_page(folder: Path, title: str, links: Links) -> str:
    """Markdown: each paper's counts, the claims that differ, and then every claim, folded."""
    claims = _gathered(folder)
    claims["links"] = [_links(claim, links) for _, claim in claims.iterrows()]
    papers = {
        str(paper): rows
        for part in by_author(claims).values()
        for paper, rows in part.groupby("paper", sort=False)
    }
    records = _records(folder)
    blocks = [f"# {title}", summary(claims), _edited(records), _counts(papers) if papers else ""]
    blocks += ["## What differs", *(_differences(papers) or ["No claim differs."])]
    blocks += ["## Every claim", _HOW_TO_READ, *map(_folded, papers, papers.values())]
    blocks += ["## How it was run", _provenance(records)]
    return "\n\n".join(filter(None, blocks)) + "\n"


_HOW_TO_READ = (
    "A simulated value is given with the half-width of its interval. For a claim about a whole "
    "curve, the worst point is shown."
)


def _gathered(folder: Path) -> pd.DataFrame:
    """The claims of all the notebooks that have been run into this folder."""
    paths = sorted(folder.glob("claims/[!.]*.csv"))
    try:
        return joined([read_claims(path).assign(notebook=path.stem) for path in paths])
    except ValueError as error:
        raise _foreign(folder, error) from error


def _foreign(folder: Path, error: Exception) -> UserError:
    return UserError(f"{folder / 'claims'} holds a file that no run wrote: {error}")


def _links(claim: pd.Series, links: Links) -> str:
    names = {name: quote(claim[name]) for name in ("notebook", "figure")}
    text = f'<a href="{links.lesson.format(**names)}">lesson</a>'
    if claim["figure"]:
        text += f', <a href="{links.figure.format(**names)}">figure</a>'
    return text


def _counts(papers: dict[str, pd.DataFrame]) -> str:
    counts = pd.DataFrame({paper: rows["verdict"].value_counts() for paper, rows in papers.items()})
    counts = counts.loc[[verdict for verdict in VERDICTS if verdict in counts.index]]
    lines = ["".join(f"<th>{heading}</th>" for heading in ["Paper", *counts.index])]
    for paper, column in counts.items():
        numbers = ["" if pd.isna(count) else f"{count:.0f}" for count in column]
        lines.append("".join(f"<td>{cell}</td>" for cell in [escape(str(paper)), *numbers]))
    rows = "".join(f"<tr>{line}</tr>\n" for line in lines)
    return f'<table class="counts">\n{rows}</table>'


def _differences(papers: dict[str, pd.DataFrame]) -> list[str]:
    """A list for each paper. A quick run also lists what differs at the paper scale."""
    blocks = []
    for paper, rows in papers.items():
        differs = rows.filter(["verdict", PAPER_SCALE]).eq("differs").any(axis=1)
        if differs.any():
            items = [_difference(group) for _, group in rows[differs].groupby("reason", sort=False)]
            heading = f"<p><strong>{escape(paper)}</strong></p>"
            blocks.append("\n".join([heading, '<ul class="differences">', *items, "</ul>"]))
    return blocks


def _difference(claims: pd.DataFrame) -> str:
    """The claims that share one reason, and then that reason."""
    lines = []
    for _, claim in claims.iterrows():
        where, statement, published = map(escape, claim[["where", "claim", "published"]])
        numbers = f"published {published}, ours {value_text(claim)}"
        if claim["verdict"] != "differs":
            numbers += f": {claim['verdict']} in this run, and differs at the paper scale"
        elif claim.get(PAPER_SCALE, "") not in ("", "differs"):
            numbers += f": differs in this run, and {claim[PAPER_SCALE]} at the paper scale"
        lines.append(f"<b>{where}:</b> {statement} <small>({numbers}; {claim['links']})</small>")
    return f"<li>{'<br>'.join(lines)}<br><em>{escape(claims['reason'].iloc[0])}</em></li>"


def _folded(paper: str, claims: pd.DataFrame) -> str:
    label = f"<summary>{escape(paper)}, {tally(claims)}</summary>"
    return f"<details>{label}\n{html_table(claims, claims['links'])}\n</details>"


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


def _edited(records: dict[str, _Record]) -> str:
    names = ", ".join(_code(name) for name, record in records.items() if record.edited)
    return f"**The code of {names} was edited, so this is no replication.**" * bool(names)


def _provenance(records: dict[str, _Record]) -> str:
    runs: dict[str, list[str]] = {}
    for name, record in records.items():
        runs.setdefault(record.how, []).append(_code(name))
    return "\n".join(f"- {', '.join(names)}: {how}." for how, names in runs.items())


def _code(text: str) -> str:
    """Markdown's inline code, fenced by more backticks than the text holds."""
    fence, space = "`" * (1 + text.count("`")), " " * ("`" in text)
    return f"{fence}{space}{text}{space}{fence}"
