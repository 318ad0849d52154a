"""Claims as a CSV for programs, as sentences that count them, and as a table in a notebook."""

import html
from pathlib import Path

import pandas as pd

from wfdrlib._files import write_text
from wfdrlib.experiments._claims import COLUMNS, NUMBERS, OWN, VERDICTS

PAPER_SCALE, AGREES = "paper_scale", "agrees"  # the columns that a quick run adds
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
    undecided = (known["verdict"] == "inconclusive").sum()
    return (
        f"This run agrees with the shipped paper-scale run on {(answers == 'yes').sum()} of the "
        f"{len(answers)} claims that it decides, and leaves {undecided} inconclusive."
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
    write_text(path, claims.to_csv(index=False, float_format="%.6g", lineterminator="\n"))


def read_claims(path: Path) -> pd.DataFrame:
    """Claims as any release wrote them. The first kept a claim's reason only in its note."""
    claims = pd.read_csv(path, dtype=str, keep_default_na=False)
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
            f"<p><b>{escape(paper)}, {tally(rows)}.</b></p>{html_table(rows)}"
            for paper, rows in self._claims.groupby("paper", sort=False)
        ]
        if sentence := agreement(self._claims):
            blocks.append(f"<p>{sentence}</p>")
        return "".join(blocks) or "<p>0 claims.</p>"


def html_table(claims: pd.DataFrame, links: pd.Series | None = None) -> str:
    """A row for each claim, with its reason in view and its rule folded. `links` are HTML."""
    headings = ["Where", "Claim", "Published", "Ours", "Verdict"]
    rows = ["".join(f'<th align="left">{heading}</th>' for heading in headings)]
    for index, claim in claims.iterrows():
        cells = [
            escape(claim["where"]) + ("" if links is None else f"<br>{links[index]}"),
            _statement(claim),
            escape(claim["published"]),
            value_text(claim),
            verdict_html(claim),
        ]
        rows.append("".join(f'<td style="text-align: left">{cell}</td>' for cell in cells))
    head, *body = (f"<tr>{row}</tr>\n" for row in rows)
    return f'<table class="claims">\n<thead>{head}</thead><tbody>\n{"".join(body)}</tbody></table>'


def verdict_html(claim: pd.Series) -> str:
    """The verdict, and under it the shipped one if that is another."""
    text = _marked(claim["verdict"])
    shipped = claim.get(PAPER_SCALE, "")
    if shipped not in ("", claim["verdict"]):
        text += f"<br><small>at the paper scale: {_marked(shipped)}</small>"
    return text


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
    """Text as one line of HTML. A blank line would end the HTML within a page of Markdown."""
    return html.escape(" ".join(text.split()), quote=False)
