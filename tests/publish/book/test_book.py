"""One book is built, from a run of one lesson and of some notebooks of a user's own."""

import base64
import html
import io
import re
import shutil
from pathlib import Path
from urllib.parse import unquote, urlsplit

import matplotlib.pyplot as plt
import nbformat
import pytest
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

import wfdrlib as wf
from tests.browser import rendered
from wfdrlib import plots
from wfdrlib.publish.book import build
from wfdrlib.publish.book._generated import public_modules

ROOT = Path(__file__).parents[3]
LESSONS = [path.stem for path in sorted(ROOT.glob("notebooks/*.ipynb"))]
PAPER_SCALE = sorted(ROOT.glob("figures/02_*.png"))[0]
PROSE = f"""\
[At the paper's scale](../figures/{PAPER_SCALE.name}), and [a heading](../docs/reference.md#result).
![pasted](attachment:dot.png)

> $$\\begin{{aligned}} a &= 1 \\\\
> b &= 2 \\end{{aligned}} \\tag{{1}}$$

**Question.** Is it $x$?

<details><summary>Answer</summary>

It is $y$.

</details>
"""


def picture():
    plt.figure(figsize=(0.1, 0.1)).savefig(stream := io.BytesIO())
    return base64.b64encode(stream.getvalue()).decode()


def figure_outputs():
    """As `Run.show` emits them."""
    panel = plots.Panel("x", "y").line([0, 1], [0, 1])
    controls = plots.slider(lambda _: (panel, "So."), [1, 2], label="v").controls
    marks = {"figure": "mine-line", "caption": "A line of slope $\\beta$.", "alt": 'It "rises".'}
    return [
        new_output(
            "display_data",
            {"image/png": picture()},
            metadata={"image/png": {"width": 9}, "wfdrlib": marks},
        ),
        new_output("display_data", {"text/html": controls._repr_html_()}),
        new_output(
            "display_data",
            {"text/markdown": marks["caption"]},
            metadata={"wfdrlib": {"caption_of": "mine-line"}},
        ),
    ]


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    folder = tmp_path_factory.mktemp("book") / "run {1}"
    (folder / "notebooks").mkdir(parents=True)
    cells = [
        new_markdown_cell(PROSE, attachments={"dot.png": {"image/png": picture()}}),
        new_code_cell(
            "# Draw a <line>.\ndraw()", metadata={"tags": ["hide-input"]}, outputs=figure_outputs()
        ),
        new_markdown_cell("## Appendix: checks"),
        new_code_cell("check()"),
        new_markdown_cell("### Misprints\n\nNone."),
    ]
    nbformat.write(new_notebook(cells=cells), folder / "notebooks/my study_2.0.ipynb")
    nbformat.write(new_notebook(cells=[new_code_cell("own()")]), folder / "notebooks/index.ipynb")
    shutil.copy(ROOT / f"notebooks/{LESSONS[0]}.ipynb", folder / "notebooks")
    (folder / "scorecard.md").write_text("# Scorecard\n\nOf a quick run.\n", encoding="utf-8")
    (folder / "figures").mkdir()
    (folder / "figures" / PAPER_SCALE.name).write_bytes(b"the quick one")
    assert build(folder) == folder / "html/index.html"
    return folder / "html"


@pytest.fixture(scope="module")
def pages(book):
    paths = sorted(book.rglob("*.html"))
    return {path: BeautifulSoup(path.read_bytes(), "html.parser") for path in paths}


@pytest.fixture
def mine(book, pages):
    return pages[book / "my study_2.0.html"].article


def followed(page, address):
    return (page.parent / unquote(urlsplit(address).path or page.name)).resolve()


def test_no_link_is_dead_or_leaves_the_book(book, pages):
    anchors = {path: {tag["id"] for tag in soup(id=True)} for path, soup in pages.items()}
    dead = set()
    for page, soup in pages.items():
        addresses = {tag.get("href") or tag.get("src") for tag in soup(True)} - {None}
        for address in (a for a in addresses if not urlsplit(a).scheme):
            target, anchor = followed(page, address), unquote(urlsplit(address).fragment)
            found = target.is_file() and target.is_relative_to(book)
            if not found or (anchor and anchor not in anchors.get(target, ())):
                dead.add(f"{page.relative_to(book)}: {address}")
    assert not dead, "\n".join(sorted(dead))


def test_no_page_loads_a_remote_file(book, pages):
    loaded = [
        tag.get("src") or tag["href"]
        for soup in pages.values()
        for tag in soup(src=True) + soup("link")
    ]
    for sheet in book.rglob("*.css"):
        loaded += re.findall(r"""(?:url\(|@import )["']?([^"')]+)""", sheet.read_text("utf-8"))
    assert any("tex-svg" in address for address in loaded)
    assert [address for address in loaded if re.match("(https?:)?//", address)] == []


def test_no_markup_is_left_in_the_text(pages):
    def is_verbatim(tag):
        classes = {"math", "text_html", "sig"} & set(tag.get("class", []))
        is_argument = tag.name == "strong" and re.fullmatch(r"\*\*\w+", tag.text)
        return bool(tag.name in ("code", "pre", "script", "style") or classes or is_argument)

    markup, left = re.compile(r"\$|\\[a-z]{2}|\*\*|\]\(|`"), []
    for page, soup in pages.items():
        faults = [tag.text for tag in soup(class_=["problematic", "system-message"])]
        faults += [t for t in soup.article(string=markup) if not any(map(is_verbatim, t.parents))]
        left += [f"{page.name}: {fault.strip()}" for fault in faults]
    assert left == []


def test_mathjax_typesets_every_formula(book, pages, tmp_path):
    formulas = sorted({tag.text for soup in pages.values() for tag in soup(class_="math")})
    script = (book / "_static/tex-svg-full.js").as_uri()
    # Without this setting an unknown command is only drawn in red.
    strict = 'MathJax = {tex: {packages: {"[-]": ["noundefined", "noerrors"]}}}'
    body = "".join(f"<p>{html.escape(formula)}</p>" for formula in [*formulas, r"\(\typo\)"])
    page = tmp_path / "formulas.html"
    head = f'<meta charset="utf-8"><script>{strict}</script><script src="{script}"></script>'
    page.write_text(head + body, encoding="utf-8")
    dom = rendered(page)
    assert dom.count("<mjx-container") == len(formulas) + 1 > 100
    assert set(re.findall('data-mjx-error="(.*?)"', dom)) == {r"Undefined control sequence \typo"}


def test_next_leads_through_the_lessons_and_then_every_other_page(book, pages):
    order = [book / "index.html"]
    while link := pages[order[-1]].select_one("a.next-page"):
        order.append(followed(order[-1], link["href"]))
    assert [page.stem for page in order[1 : len(LESSONS) + 1]] == LESSONS
    assert set(pages) - set(order) == {book / "search.html"}
    assert {path.stem for path in ROOT.glob("docs/*.md")} < {page.stem for page in order}
    assert "Of a quick run." in pages[book / "scorecard.html"].text


def test_search_knows_lessons_manual_and_docstrings(book):
    index = (book / "searchindex.js").read_text(encoding="utf-8")
    assert all(word in index for word in ['"overfit', '"docs/choosing"', '"cross_addow"'])


def test_the_reference_has_every_public_name(book, pages):
    for module in public_modules():
        names = __import__(module, fromlist=["__all__"]).__all__
        page = pages[book / f"api/{module}.html"]
        anchors = {tag["id"] for tag in page(id=True)}
        assert [name for name in names if f"{module}.{name}" not in anchors] == []
    assert wf.bh.__doc__.partition("\n")[0][:30] in pages[book / "api/wfdrlib.html"].text


def test_the_manuals_reference_names_them_too():
    reference = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    modules = [__import__(module, fromlist=["__all__"]) for module in public_modules()]
    names = [name for module in modules for name in module.__all__]
    assert [name for name in names if not re.search(rf"`{name}\b", reference)] == []


def test_a_lesson_that_was_not_run_says_so(book, pages):
    said = ["was not run" in pages[book / f"{name}.html"].text for name in LESSONS]
    assert said == [False] + [True] * (len(LESSONS) - 1)


def test_a_link_to_a_paper_scale_figure_shows_that_figure(book, mine):
    link = mine.find("a", string="At the paper's scale")
    assert (book / link["href"]).read_bytes() == PAPER_SCALE.read_bytes()


def test_a_figure_has_its_text_its_slider_and_one_caption(mine):
    assert mine.figure.img["alt"] == 'It "rises".'
    assert mine.figure.a.find_next_sibling().name == "wfdr-slider"
    assert mine.figcaption.text.strip() == r"Figure 1. A line of slope \(\beta\)."
    assert (mine.text.count("A line of slope"), len(mine("wfdr-slider"))) == (1, 1)


def test_code_answers_and_the_appendix_are_folded(mine):
    answer, code, appendix = mine("details", open=False)
    assert answer.select_one(".math").text == r"\(y\)"
    assert "Draw a <line>." in code.summary.text
    assert not code.figure
    assert all(part in appendix.text for part in ("check()", "Misprints"))


def test_a_users_notebook_needs_no_title_and_may_have_any_name(book, pages, mine):
    assert mine.h1.text.startswith("my study_2.0")
    assert mine.find("img", alt="pasted")
    assert ">" not in mine.select_one("div.math").text
    assert "own()" in pages[book / "index-notebook.html"].text
