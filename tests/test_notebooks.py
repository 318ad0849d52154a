"""What nbval cannot see in the committed notebooks. `make test` runs nbval itself."""

import re
from pathlib import Path

import nbformat
import pytest

from tests.lessons.hidden_state import hidden_state, is_sandboxed
from wfdrlib.publish.run._cells import defaults

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
FOLD = re.compile(r"<details><summary>(\w+)</summary>\n\n(.*?)\n\n</details>", re.DOTALL)
CLAIM_CODE = re.compile(r"\.(equal|at_most|at_least|no_data|report)\(|\bScorecard\(")
LASTING_CODE = re.compile(r"\bassert\b|\brun\.(expect|show|save|own|setting)\b|[(, ]name=")
LARGEST_SLIDER = 60_000  # characters


@pytest.fixture(params=NOTEBOOKS, ids=lambda path: path.stem)
def notebook(request):
    return nbformat.read(request.param, as_version=4)


def cells(notebook, kind):
    return [cell for cell in notebook.cells if cell.cell_type == kind]


def outputs_with(notebook, kind):
    outputs = [output for cell in cells(notebook, "code") for output in cell.outputs]
    return [output for output in outputs if kind in output.get("data", {})]


def sections(notebook):
    """The cells under each heading of the second level, by that heading."""
    found = {"": (current := [])}
    for cell in notebook.cells:
        if cell.cell_type == "markdown" and cell.source.startswith("## "):
            current = found[cell.source.partition("\n")[0].removeprefix("## ")] = []
        current.append(cell)
    return found


def prose(some_cells):
    return "\n\n".join(cell.source for cell in some_cells if cell.cell_type == "markdown")


def without_code(text):
    return re.sub(r"```.*?```|`[^`]*`", "", text, flags=re.DOTALL)


def all_markdown(notebook):
    captions = [output.data["text/markdown"] for output in outputs_with(notebook, "text/markdown")]
    return [cell.source for cell in cells(notebook, "markdown")] + captions


def test_it_was_committed_after_one_clean_run(notebook):
    code = cells(notebook, "code")
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    outputs = [output for cell in code for output in cell.outputs]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not [o for o in outputs if o.output_type == "error" or o.get("name") == "stderr"]


def test_every_figure_is_followed_by_numbers_that_nbval_compares(notebook):
    def has_numbers(cell):
        texts = [o.get("text") or o.data.get("text/plain", "") for o in cell.outputs]
        return any(re.search(r"\d", text) and not text.startswith("<Figure") for text in texts)

    code = cells(notebook, "code")
    for i, cell in enumerate(code):
        computed = "lessons.show_shipped(" not in cell.source
        if computed and any("image/png" in output.get("data", {}) for output in cell.outputs):
            assert any(map(has_numbers, code[i : i + 2])), cell.source


def test_no_cell_escapes_nbval(notebook):
    assert "nbval" not in str([(c.source, c.metadata) for c in cells(notebook, "code")]).lower()


def test_it_takes_the_common_parameters(notebook):
    common = {"scale": "quick", "seed": 0, "n_jobs": -1, "output_dir": "build"}
    assert common.items() <= defaults(notebook).items()


def test_it_carries_no_times_or_paths(notebook):
    assert set(notebook.metadata) - {"wfdrlib"} == {"kernelspec", "language_info"}
    allowed = {"tags", "jupyter", "jp-MarkdownHeadingCollapsed"}
    assert all(set(cell.metadata) <= allowed for cell in notebook.cells)
    assert not re.search(r"['\" ]/(home|Users|tmp|root|work)/", str(notebook))


def test_it_runs_from_a_title_through_numbered_sections_to_exercises_and_appendix(notebook):
    headings = re.findall(r"^(##?) (.*)", without_code(prose(notebook.cells)), re.MULTILINE)
    assert [level for level, _ in headings] == ["#"] + ["##"] * (len(headings) - 1)
    _, *lessons, exercises, reading, appendix = sections(notebook)
    assert len(lessons) + 4 == len(headings), "each ## heading must start a cell"
    assert [title.partition(". ")[0] for title in lessons] == [
        str(number) for number in range(1, len(lessons) + 1)
    ]
    assert (exercises, reading) == ("Exercises", "Further reading")
    assert appendix.startswith("Appendix")


def test_each_section_ends_with_a_question_and_its_folded_answer(notebook):
    def asks(section):
        _, question, rest = section[-1].source.rpartition("**Question.**")
        return question and [kind for kind, _ in FOLD.findall(rest)] == ["Answer"]

    numbered = {title: part for title, part in sections(notebook).items() if title[:1].isdigit()}
    assert [title for title, section in numbered.items() if not asks(section)] == []


def test_folds_have_the_form_that_every_viewer_reads(notebook):
    for cell in cells(notebook, "markdown"):
        folds = FOLD.findall(cell.source)
        assert len(folds) == cell.source.count("<details"), cell.source
        assert not any(re.search("^#", without_code(body), re.MULTILINE) for _, body in folds)


def test_claims_and_misprints_are_in_the_folded_appendix(notebook):
    *lessons, (heading, *_) = sections(notebook).values()
    assert heading.source.startswith("## Appendix")
    assert "\n" not in heading.source.strip(), "JupyterLab folds only the cells that follow"
    assert heading.metadata.get("jp-MarkdownHeadingCollapsed")
    for cell in (cell for lesson in lessons for cell in lesson):
        if cell.cell_type == "code":
            assert not CLAIM_CODE.search(cell.source), cell.source
        else:  # a pointer to the appendix is welcome
            assert "misprint" not in cell.source or "appendix" in cell.source.lower(), cell.source


def test_folded_code_is_folded_in_jupyterlab_too_and_says_what_it_does(notebook):
    for cell in cells(notebook, "code"):
        folded = "hide-input" in cell.metadata.get("tags", [])
        assert folded == cell.metadata.get("jupyter", {}).get("source_hidden", False), cell.source
        assert not folded or cell.source.startswith("# "), cell.source


def test_every_figure_has_a_caption_and_alternative_text(notebook):
    pictures = [output.metadata for output in outputs_with(notebook, "image/png")]
    assert all(picture.get("image/png", {}).get("alt") for picture in pictures)
    figures = [picture["wfdrlib"] for picture in pictures if "wfdrlib" in picture]
    for figure in figures:
        assert figure.get("caption"), figure
        assert not re.match(r"\W*Figure \d+[.:]", figure["caption"]), "the book numbers them"
        assert figure.get("alt") not in (None, "", figure["caption"]), figure
        assert "$" not in figure["alt"], figure
    assert len({figure["figure"] for figure in figures}) == len(figures)


def sliders(notebook):
    pages = [output.data["text/html"] for output in outputs_with(notebook, "text/html")]
    return [page for page in pages if page.startswith("<wfdr-slider")]


def test_its_sliders_are_small(notebook):
    assert [len(page) for page in sliders(notebook) if len(page) > LARGEST_SLIDER] == []


@pytest.mark.parametrize("path", NOTEBOOKS[:6], ids=lambda path: path.stem)
def test_the_first_lesson_and_each_paper_has_a_slider(path):
    assert sliders(nbformat.read(path, as_version=4))


def test_links_have_forms_that_work_everywhere(notebook):
    """That they lead somewhere is tested on the book and on a copy."""
    forms = [
        r"\d\d_\w+\.ipynb",  # each viewer has its own anchors for a notebook's headings
        r"\.\./(docs/\w+|README|data/README)\.md(#[\w-]+)?",
        r"\.\./figures/[\w-]+\.(png|csv|md)",
        r"https://\S+",
    ]
    text = without_code("\n\n".join(all_markdown(notebook)))
    targets = re.findall(r"\]\((\S+?)\)", re.sub(r"\$+[^$]+\$+", "", text))
    assert [target for target in targets if not re.fullmatch("|".join(forms), target)] == []
    assert "![" not in text


def check_mathematics(markdown):
    text = without_code(markdown)
    assert text.count("$") % 2 == 0, markdown
    assert not re.search(r"^#.*\$", text, re.MULTILINE), "mathematics in a heading"
    for dollars, formula, after in re.findall(r"(\$\$?)([^$]+)\1(?=(.?))", text):
        formula = re.sub(r"\n *>", "\n", formula)  # it may stand in a quotation
        # Markdown gets to these before the mathematics does.
        assert not re.search(r"[<>*]|\\[{}#,;!%|]", formula.replace("\\\\", "")), formula
        assert not re.search(r"\\(operatorname|label|eqref|newcommand)", formula), formula
        assert not re.search(r"\n *([-+]|\d+\.) ", formula), formula
        if dollars == "$":
            assert formula == formula.strip(), formula
            assert not after.isdigit(), formula


def test_mathematics_uses_what_github_and_jupyterlab_both_render(notebook):
    for markdown in all_markdown(notebook):
        check_mathematics(markdown)


@pytest.mark.parametrize("page", sorted(ROOT.glob("docs/*.md")), ids=lambda path: path.name)
def test_the_manual_keeps_to_the_same_mathematics(page):
    check_mathematics(page.read_text(encoding="utf-8"))


def test_no_cell_has_hidden_state(notebook):
    """The plugin tests/lessons/rerun.py also runs cells again, after nbval."""
    code = {i: cell.source for i, cell in enumerate(notebook.cells) if cell.cell_type == "code"}
    found = hidden_state(code)
    assert not found, "\n".join(found)


def exercises(notebook):
    """The cells of each exercise, from its text to its solution's code."""
    found = []
    for cell in sections(notebook)["Exercises"][1:]:
        if cell.source.startswith("### "):
            found.append([])
        assert found, "the first exercise must follow the heading's cell"
        found[-1].append(cell)
    return found


def tagged(some_cells, tag):
    return [cell for cell in some_cells if tag in cell.metadata.get("tags", [])]


def test_each_exercise_has_a_text_a_cell_to_work_in_and_a_folded_solution(notebook):
    assert len(exercises(notebook)) >= 3
    for number, exercise in enumerate(exercises(notebook), 1):
        text, *_, starter, heading, explanation, solution = exercise
        assert text.source.startswith(f"### Exercise {number}. ")
        assert "<details" not in prose(exercise)
        assert tagged(exercise, "exercise") == [starter], text.source
        assert heading.source == f"#### Solution to exercise {number}"
        assert heading.metadata.get("jp-MarkdownHeadingCollapsed")
        assert explanation.cell_type == "markdown"
        assert tagged(exercise, "solution") == [solution], text.source
        assert solution.outputs, solution.source


def test_neither_a_readers_work_nor_a_solution_can_disturb_the_lesson(notebook):
    for cell in tagged(notebook.cells, "exercise") + tagged(notebook.cells, "solution"):
        assert is_sandboxed(cell.source), cell.source
        assert not LASTING_CODE.search(cell.source), cell.source


def test_a_solution_plots(notebook):
    outputs = [output for cell in tagged(notebook.cells, "solution") for output in cell.outputs]
    assert any("image/png" in output.get("data", {}) for output in outputs)


@pytest.mark.parametrize("path", NOTEBOOKS[:6], ids=lambda path: path.stem)
def test_the_reader_implements_a_procedure_and_the_check_tells_right_from_wrong(path):
    def says(cell):
        return "".join(output.get("text", "") for output in cell.outputs)

    checked = [
        (*tagged(exercise, "exercise"), *tagged(exercise, "solution"))
        for exercise in exercises(nbformat.read(path, as_version=4))
        if "lessons.check(" in exercise[-1].source
    ]
    assert checked
    for starter, solution in checked:
        assert "Yours differs" in says(starter), starter.source
        assert "Yours agrees" in says(solution), solution.source


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_it_ends_with_further_reading_and_a_link_to_the_next(path):
    closing = prose(sections(nbformat.read(path, as_version=4))["Further reading"])
    reading, _, onwards = closing.partition("**Next:**")
    assert "](../docs/bibliography.md#" in reading
    later = NOTEBOOKS[NOTEBOOKS.index(path) + 1 :]
    assert f"]({later[0].name})" in onwards if later else "](" in onwards
