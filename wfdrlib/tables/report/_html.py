"""The pieces of a page that has no script and nothing to fetch. A user's text stays text."""

from html import escape

import pandas as pd

HEAD = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
       max-width: 52rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.6rem; margin-bottom: 0 } h2 { font-size: 1.15rem; margin: 2rem 0 .3rem }
dl { display: grid; grid-template-columns: max-content minmax(0, 1fr); gap: .2rem 1.2rem }
dt { font-weight: 600 } dd { margin: 0 } img { width: 100%; max-width: 44rem }
pre { white-space: pre-wrap; background: #f4f4f4; padding: .5rem .8rem }
.warning { background: #fff4e5; border-left: 4px solid #d55e00; padding: .5rem .8rem }
.quiet { color: #555; margin-top: 0 }
table { border-collapse: collapse; font-size: .85rem; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .5rem; border-bottom: 1px solid #ddd; text-align: left; min-width: 4.5em }
@media (max-width: 40rem) { dl { display: block } th, td { min-width: 0; padding: .2rem } }
</style>
"""


def tag(name: str, text: str, kind: str = "") -> str:
    attribute = f' class="{kind}"' if kind else ""
    return f"<{name}{attribute}>{escape(text)}</{name}>"


def section(title: str, caption: str, *content: str) -> str:
    return "\n".join([tag("h2", title), tag("p", caption, "quiet"), *content])


def table(frame: pd.DataFrame) -> str:
    """Long cells wrap, and are never cut."""
    return frame.to_html(index=False, border=0, float_format="{:.3g}".format, escape=True)
