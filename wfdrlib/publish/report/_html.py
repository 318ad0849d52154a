"""The pieces of a page that has no script and nothing to fetch. A user's text stays text."""

from collections.abc import Iterable
from html import escape

_LONGEST_CELL = 60
HEAD = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
       max-width: 52rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.6rem; margin-bottom: 0 } h2 { font-size: 1.15rem; margin: 2rem 0 .3rem }
h3 { font-size: 1rem; margin: 1.2rem 0 .2rem }
dl { display: grid; grid-template-columns: max-content minmax(0, 1fr); gap: .2rem 1.2rem }
dt { font-weight: 600 } dd { margin: 0 } img { width: 100%; max-width: 38rem }
@media (max-width: 32rem) { dl { display: block } dd { margin-bottom: .4rem } }
pre { white-space: pre-wrap; overflow-wrap: anywhere; background: #f4f4f4; padding: .5rem .8rem }
ul { padding-left: 1.3rem }
.warning { background: #fff4e5; border-left: 4px solid #d55e00; padding: .5rem .8rem }
.quiet { color: #555; margin-top: 0 } .wide { overflow-x: auto }
.wide { background: linear-gradient(to left, #fff 50%, #fff0) right / 2rem 100% no-repeat local,
        linear-gradient(to left, #0004, #0000) right / .8rem 100% no-repeat scroll }
table { border-collapse: collapse; font-size: .85rem; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .7rem; border-bottom: 1px solid #ddd; text-align: left }
td, th { white-space: nowrap } .prose td { white-space: normal }
.pair { display: flex; flex-wrap: wrap } .pair img { flex: 1 1 20rem; max-width: 26rem }
.wide, .prose { margin-bottom: 1rem } .panels img { max-width: none }
</style>
"""


def tag(name: str, text: str, kind: str = "") -> str:
    """All text reaches the page through here, and so is escaped."""
    attribute = f' class="{kind}"' if kind else ""
    return f"<{name}{attribute}>{escape(text)}</{name}>"


def section(title: str, caption: str, *content: str) -> str:
    return "\n".join([tag("h2", title), tag("p", caption, "quiet"), *content])


def definitions(meanings: dict[str, str]) -> str:
    pairs = (tag("dt", term) + tag("dd", text) for term, text in meanings.items())
    return f"<dl>{''.join(pairs)}</dl>"


def listing(items: Iterable[str]) -> str:
    return f"<ul>{''.join(tag('li', item) for item in items)}</ul>"


def images(addresses: dict[str, str], kind: str = "figure") -> str:
    """Pictures by their descriptions."""
    tags = (f'<img alt="{escape(alt)}" src="{address}">' for alt, address in addresses.items())
    return f'<div class="{kind}">{"".join(tags)}</div>'


def table(header: Iterable[str], rows: Iterable[Iterable[str]], *, prose: bool = False) -> str:
    """Long cells are cut short, unless they are `prose`."""

    def row(name: str, cells: Iterable[str]) -> str:
        return "<tr>" + "".join(tag(name, c if prose else _short(c)) for c in cells) + "</tr>"

    lines = "\n".join([row("th", header), *(row("td", cells) for cells in rows)])
    return f'<div class="{"prose" if prose else "wide"}"><table>\n{lines}\n</table></div>'


def _short(cell: str) -> str:
    return cell if len(cell) <= _LONGEST_CELL else cell[: _LONGEST_CELL - 1] + "…"
