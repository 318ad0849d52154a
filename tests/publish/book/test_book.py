"""The test run's only book is built here, from one lesson and some notebooks of a user's own."""

import base64
import html
import io
import re
import shutil
from pathlib import Path
from urllib.parse import unquote, urlsplit

import matplotlib.pyplot as plt
import nbformat
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

import wfdrlib as wf
from tests.browser import answers, rendered
from wfdrlib import plots
from wfdrlib.experiments import Estimate, Scorecard, write_scorecard
from wfdrlib.publish.book import build
from wfdrlib.publish.book._generated import public_modules

ROOT = Path(__file__).parents[3]
LESSONS = [path.stem for path in sorted(ROOT.glob("notebooks/*.ipynb"))]
PAPER_SCALE = sorted(ROOT.glob("figures/02_*.png"))[0]
MINE = "my study_2.0"
PROSE = f"""\
[At the paper's scale](../figures/{PAPER_SCALE.name}),
and [a heading](wfdrlib-docs/docs/reference.md#result).
![pasted](attachment:dot.png)

> $$\\begin{{aligned}} a &= 1 \\\\
> b &= 2 \\end{{aligned}} \\tag{{1}}$$

$$1 + 2 + 3 + 4 + 5 + 6 + 7 + 8 + 9 + 10 + 11 + 12 + 13 + 14$$

**Question.** Is it $x$?

<details><summary>Answer</summary>

It is $y$.

</details>
"""


def picture():
    plt.figure(figsize=(0.1, 0.1)).savefig(stream := io.BytesIO())
    return base64.b64encode(stream.getvalue()).decode()


def figure_outputs(name):
    """As `Run.show` emits them."""
    panel = plots.Panel("x", "y").line([0, 1], [0, 1])
    controls = plots.slider(lambda _: (panel, "So."), [1, 2], label="v").controls
    marks = {"figure": f"{MINE}-{name}", "paper_figure": "Fig. 9"}
    marks |= {"caption": "A line of slope $\\beta$.", "alt": 'It "rises".'}
    return [
        new_output(
            "display_data",
            {"image/png": picture()},
            metadata={"image/png": {"alt": marks["alt"], "width": 9}, "wfdrlib": marks},
        ),
        new_output("display_data", {"text/html": controls._repr_html_()}),
        new_output(
            "display_data",
            {"text/markdown": marks["caption"]},
            metadata={"wfdrlib": {"caption_of": marks["figure"]}},
        ),
    ]


def solution_outputs():
    """What a solution prints, and its picture as `lessons.show` emits it."""
    looks = {"image/png": {"alt": "A count.", "width": 9}}
    drawn = new_output("display_data", {"image/png": picture()}, metadata=looks)
    return [new_output("stream", text="There are 3."), drawn]


def write_claims(folder):
    card = Scorecard("Somebody (2000)")
    card.at_most("Thm 1", "It is *small*", 1, Estimate(0.5, 0.01, 1000), figure="line")
    reason = "A reason that is long enough to need several lines of its column, or of a phone. " * 2
    card.equal("Fig. 9", "It is <b>two</b> | $2$", 2, 3, reason=reason, figure="folded")
    (folder / "claims").mkdir()
    card.to_frame().to_csv(folder / f"claims/{MINE}.csv", index=False)
    write_scorecard(folder)


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    folder = tmp_path_factory.mktemp("book") / "run {1}"
    (folder / "notebooks").mkdir(parents=True)
    cells = [
        new_markdown_cell(PROSE, attachments={"dot.png": {"image/png": picture()}}),
        new_code_cell(
            "# Draw a <line>.\ndraw()",
            metadata={"tags": ["hide-input"]},
            outputs=figure_outputs("line"),
        ),
        new_markdown_cell("## Exercises\n\n### Exercise 1. Count"),
        new_code_cell("start()", metadata={"tags": ["exercise"]}),
        new_markdown_cell("#### Solution to exercise 1"),
        new_markdown_cell("Count them."),
        new_code_cell("solve()", metadata={"tags": ["solution"]}, outputs=solution_outputs()),
        new_markdown_cell("### Exercise 2. Go on"),
        new_markdown_cell("## Appendix: checks"),
        new_code_cell("check()", outputs=figure_outputs("folded")),
        new_markdown_cell("### Misprints\n\nNone."),
    ]
    nbformat.write(new_notebook(cells=cells), folder / "notebooks/my study_2.0.ipynb")
    nbformat.write(new_notebook(cells=[new_code_cell("own()")]), folder / "notebooks/index.ipynb")
    shutil.copy(ROOT / f"notebooks/{LESSONS[0]}.ipynb", folder / "notebooks")
    write_claims(folder)
    (folder / "figures").mkdir()
    (folder / "figures" / PAPER_SCALE.name).write_bytes(b"the quick one")
    with pytest.MonkeyPatch.context() as patch:
        for name in ("LANG", "LC_ALL"):
            patch.setenv(name, "xx_YY.UTF-8")  # a locale that is not installed, as in a container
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
        if page.name == "scorecard.html" and page.parent.name != "figures":
            continue  # its claims hold such marks on purpose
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
    assert "Somebody (2000)" in pages[book / "scorecard.html"].text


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
    assert mine.figcaption.text.strip() == r"Fig. 9 of the paper. A line of slope \(\beta\).¶"
    assert (mine.text.count("A line of slope"), len(mine("wfdr-slider"))) == (2, 2)


def test_code_answers_and_the_appendix_are_folded(mine):
    answer, code, _, appendix = mine("details", open=False)
    assert answer.select_one(".math").text == r"\(y\)"
    assert "Draw a <line>." in code.summary.text
    assert not code.figure
    assert all(part in appendix.text for part in ("check()", "Misprints"))


def test_a_users_notebook_needs_no_title_and_may_have_any_name(book, pages, mine):
    assert mine.h1.text.startswith("my study_2.0")
    assert mine.find("img", alt="pasted")
    assert ">" not in mine.select_one("div.math").text
    assert "own()" in pages[book / "index-notebook.html"].text


def test_a_solution_is_folded_with_its_results_and_the_starter_is_not(book, pages, mine):
    solution = mine.select_one("details.solution:not([open])")
    assert solution.summary.text == "Solution to exercise 1"
    assert all(part in solution.text for part in ("Count them.", "solve()", "There are 3."))
    assert solution.img["alt"] == "A count."
    assert "Exercise 2" not in solution.text
    assert not mine.select_one(".tag_exercise").find_parent("details")
    contents = pages[book / f"{MINE}.html"].select_one(".toc-tree").text
    assert "Exercise 1" in contents
    assert "Solution" not in contents


def test_a_claim_stays_text_and_leads_to_its_lesson_and_its_figure(book, pages):
    item = pages[book / "scorecard.html"].select_one("#what-differs li")
    assert item.text.startswith("Fig. 9: It is <b>two</b> | $2$ (published 2, ours 3")
    lesson, figure = (link["href"] for link in item("a"))
    assert followed(book / "scorecard.html", lesson) == book / f"{MINE}.html"
    assert pages[book / f"{MINE}.html"].find("figure", id=urlsplit(figure).fragment)


def test_every_shipped_claim_leads_to_its_lesson_and_to_the_figure_that_it_names(book, pages):
    claims = pd.read_csv(ROOT / "figures/scorecard.csv")
    links = [a.text for a in pages[book / "figures/scorecard.html"].select("details.claims a")]
    assert links.count("lesson") == len(claims)
    assert links.count("figure") == claims.filter(["figure"]).count().sum()


def test_the_reference_page_leads_to_the_functions(book, pages):
    links = pages[book / "docs/reference.html"].select("article a:has(code)")
    linked = {urlsplit(link["href"]).fragment for link in links}
    assert {f"wfdrlib.{name}" for name in wf.__all__} <= linked


def test_a_term_has_an_anchor_and_a_doi_is_a_link(book, pages):
    assert "PRDS" in pages[book / "docs/glossary.html"].find(id="prds").text
    dois = [t for soup in pages.values() for t in soup.article(string=re.compile(r"\b10\.\d{4}/"))]
    assert dois
    assert [text for text in dois if not text.find_parent("a")] == []


_LANDING = "await pause(500); return document.querySelector(':target').getBoundingClientRect().top"
# This browser loads every picture at once. Without its address, a picture is as one not yet loaded.
_GALLERY = """
    const size = () => document.documentElement.scrollHeight, loaded = size();
    const pictures = [...document.querySelectorAll("figure img")];
    for (const picture of pictures) ["src", "alt"].forEach((name) => picture.removeAttribute(name));
    await pause(500);
    return {growth: loaded - size(), pictures: pictures.length};
"""
_SCORECARD = """
    const top = document.querySelector("#what-differs li").getBoundingClientRect().top;
    const length = document.documentElement.scrollHeight;
    for (const fold of document.querySelectorAll("details.claims")) fold.open = true;
    const tables = [...document.querySelectorAll("details.claims .table-wrapper")];
    const claims = [...document.querySelectorAll("details.claims td:nth-child(2)")];
    const look = (name) => getComputedStyle(document.querySelector(name)).backgroundColor;
    return {
        top, length,
        cut: Math.max(...tables.map((table) => table.scrollWidth - table.clientWidth)),
        narrowest: Math.min(...claims.map((cell) => cell.clientWidth)),
        alike: look(".verdict.differs") == look(".verdict.replicated"),
    };
"""
_SIGNS = "return [...document.querySelectorAll('.scroll-sign')].map((sign) => !sign.hidden)"


@pytest.fixture(scope="module")
def seen(book, pages, tmp_path_factory):
    """What Chromium shows on a laptop and on a phone."""
    folded = pages[book / f"{MINE}.html"].select_one(".appendix figure")["id"]
    places = {
        "gallery": ("figures/index.html", "", _GALLERY),
        "scorecard": ("figures/scorecard.html", "", _SCORECARD),
        "figure": (f"{MINE}.html", f"#{folded}", _LANDING),
        "signs": (f"{MINE}.html", "", _SIGNS),
    }
    visits = {
        f"{name} {width}": ((book / page).as_uri() + anchor, width, question)
        for name, (page, anchor, question) in places.items()
        for width in (1280, 375)
    }
    return answers(visits, tmp_path_factory.mktemp("frames"))


@pytest.mark.parametrize("width", [1280, 375])
def test_the_gallery_has_its_length_before_its_pictures_load(seen, width):
    gallery = seen[f"gallery {width}"]
    assert gallery["pictures"] > 30
    assert abs(gallery["growth"]) < gallery["pictures"]  # a pixel of rounding for each


@pytest.mark.parametrize("width", [1280, 375])
def test_a_link_to_a_folded_figure_shows_it(seen, width):
    assert 0 < seen[f"figure {width}"] < 800


def test_the_scorecard_opens_with_what_differs_and_cuts_nothing_off(seen):
    laptop, phone = seen["scorecard 1280"], seen["scorecard 375"]
    assert laptop["top"] < 700
    assert laptop["length"] < 5000
    assert not laptop["alike"]
    assert max(laptop["cut"], phone["cut"]) <= 1
    assert min(laptop["narrowest"], phone["narrowest"]) > 200


def test_only_a_formula_that_is_cut_says_that_it_scrolls(seen):
    assert (seen["signs 1280"], seen["signs 375"]) == ([False, False], [False, True])
