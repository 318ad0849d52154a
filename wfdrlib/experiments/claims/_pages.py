"""Claims as a CSV for programs, as sentences that count them, and as a table in a notebook."""

import html
import re
from pathlib import Path

import pandas as pd

from wfdrlib._files import write_text
from wfdrlib.experiments._csv import csv_text, unguarded
from wfdrlib.experiments.claims._claims import COLUMNS, NUMBERS, OWN, VERDICTS

PAPER_SCALE, AGREES = "paper_scale", "agrees"  # the columns that a quick run adds
HEADINGS = ["Where", "Claim", "Published", "Ours", "Verdict"]
_REQUIRED = COLUMNS[: COLUMNS.index("note") + 1]


def tally(claims: pd.DataFrame, column: str = "verdict") -> str:
    """Such as '12 claims: 11 replicated, 1 differs'."""
    counts = claims[column].value_counts()
    parts = [f"{counts[verdict]} {verdict}" for verdict in VERDICTS if verdict in counts]
    return f"{len(claims)} claim{'s' * (len(claims) != 1)}" + f": {', '.join(parts)}" * bool(parts)


def by_author(claims: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The papers' claims, and apart from them the project's own."""
    own = claims["paper"].astype(str).str.startswith(OWN)
    parts = {"The papers": claims[~own], "The project's own": claims[own]}
    return {author: rows for author, rows in parts.items() if len(rows)}


def tallies(claims: pd.DataFrame, column: str = "verdict") -> str:
    """A sentence for the papers' claims, and one for the project's."""
    parts = [f"{author}, {tally(rows, column)}." for author, rows in by_author(claims).items()]
    return " ".join(parts) or "0 claims."


def agreement(claims: pd.DataFrame) -> str:
    """How this run's verdicts compare with the shipped ones. Empty if they were not compared."""
    if PAPER_SCALE not in claims:
        return ""
    known = claims[claims[PAPER_SCALE] != ""]
    answers = known[AGREES][known["verdict"].isin(["replicated", "differs"])]
    undecided = (claims["verdict"] == "inconclusive").sum()
    return (
        f"This run agrees with the shipped paper-scale run on {(answers == 'yes').sum()} of the "
        f"{len(answers)} claims that both decide, and leaves {undecided} inconclusive."
    )


def value_text(claim: pd.Series) -> str:
    """Our value with its interval, rounded well above the noise of floating point."""
    if pd.isna(claim["ours"]):
        return ""
    text = f"{round(claim['ours'], 9) + 0.0:.{5 if abs(claim['ours']) >= 100 else 4}g}"
    if claim["margin"] > 0:
        return f"{text} ± {claim['margin']:.2g}"
    return f"{text} (se {claim['se']:.2g})" if claim["se"] > 0 else text  # from an older file


def write_claims(path: Path, claims: pd.DataFrame) -> None:
    write_text(path, csv_text(claims, "%.6g"))


def read_claims(path: Path) -> pd.DataFrame:
    """Claims as any release wrote them. The first two kept a reason at the start of the note."""
    claims = unguarded(pd.read_csv(path, dtype=str, keep_default_na=False))
    if missing := [column for column in _REQUIRED if column not in claims]:
        raise ValueError(f"{path.name} has no column {missing[0]!r}")
    if "reason" not in claims:
        reason = claims["note"].where(claims["verdict"] == "differs", "")
        claims = claims.assign(margin="", reason=reason, figure="")
    return claims.assign(**{name: pd.to_numeric(claims[name]).astype(float) for name in NUMBERS})


def joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Several tables of claims as one. Only some may have been held against the paper scale."""
    filled = [table for table in tables if len(table)] or [pd.DataFrame(columns=COLUMNS)]
    claims = pd.concat(filled, ignore_index=True).astype(dict.fromkeys(NUMBERS, float))
    return claims.fillna({column: "" for column in (PAPER_SCALE, AGREES) if column in claims})


class ClaimsTable:
    """Shows every claim in full, where a data frame would cut long text and long tables."""

    def __init__(self, claims: pd.DataFrame) -> None:
        self._claims = claims

    def __repr__(self) -> str:
        """What nbval compares: this run's numbers and verdicts, and nothing that was shipped."""
        papers = ["paper"] if self._claims["paper"].nunique() > 1 else []
        lines = [
            [*claim[[*papers, "where", "claim", "published"]], value_text(claim), claim["verdict"]]
            for _, claim in self._claims.iterrows()
        ]
        return "\n".join([tally(self._claims), *map(" | ".join, lines)])

    def _repr_html_(self) -> str:
        blocks = [
            f"<p><b>{escape(paper)}, {tally(rows)}.</b></p>{_html_table(rows)}"
            for paper, rows in self._claims.groupby("paper", sort=False)
        ]
        if sentence := agreement(self._claims):
            blocks.append(f"<p>{sentence}</p>")
        return "".join(blocks) or "<p>0 claims.</p>"


def _html_table(claims: pd.DataFrame) -> str:
    def row(tag: str, texts: list[str]) -> str:
        inside = "".join(f'<{tag} style="text-align: left">{text}</{tag}>' for text in texts)
        return f"<tr>{inside}</tr>"

    body = "".join(row("td", cells(claim)) for _, claim in claims.iterrows())
    head = row("th", HEADINGS)
    return f'<table class="claims"><thead>{head}</thead><tbody>{body}</tbody></table>'


def cells(claim: pd.Series) -> list[str]:
    """A claim under the `HEADINGS`, as HTML that also stands in a table of Markdown."""
    verdict = _marked(claim["verdict"])
    if claim.get(PAPER_SCALE, "") not in ("", claim["verdict"]):
        verdict += f"<br><small>at the paper scale: {_marked(claim[PAPER_SCALE])}</small>"
    where, published = escape(claim["where"]), published_text(claim)
    return [where, _statement(claim), published, value_text(claim), verdict]


def published_text(claim: pd.Series) -> str:
    """The published value as HTML. A bound stays on the line of its sign."""
    return re.sub("^([≤≥]) ", r"\1&nbsp;", escape(claim["published"]))


def _marked(verdict: str) -> str:
    """The signs tell the verdicts apart where styles are dropped, as on GitHub."""
    if verdict == "differs":
        return '<strong class="verdict differs">✗&nbsp;differs</strong>'
    if verdict == "replicated":
        return '<span class="verdict replicated">✓&nbsp;replicated</span>'
    return f'<em class="verdict">{escape(verdict)}</em>'


def _statement(claim: pd.Series) -> str:
    """A claim, with what explains its verdict in view, and the rest of its note folded."""
    shown = claim["note"] if claim["verdict"] in ("no data", "not applicable") else claim["reason"]
    rest = claim["note"].removeprefix(shown).strip()
    text = escape(claim["claim"]) + (f"<br><em>{escape(shown)}</em>" if shown else "")
    fold = f'<details class="rule"><summary>Rule</summary>{escape(rest)}</details>'
    return text + (fold if rest else "")


def escape(text: str) -> str:
    """Text as one line that neither HTML nor Markdown reads as markup."""
    line = html.escape(" ".join(text.split()), quote=False)
    return re.sub(r"[\\`*_|\[\]$~]", lambda match: f"&#{ord(match[0])};", line)
