"""What a reader of the report sees: its words, its tables and the lines in its figures."""

import base64
import datetime
import re
import shlex
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import wfdrlib as wf
from wfdrlib.cli import main
from wfdrlib.tables import report as html

MARKUP = '<script>alert("x")</script>'
KIND = "<i>kind</i> $\\x$"
LEVELS = [0.01, 0.05, 0.1, 0.2]
RNG = np.random.default_rng(0)
HIGH = RNG.random(1200) < 0.5
# Synthetic, with markup in a name, a label and a cell. Few tests have signal, so that the smallest
# twenty hold both decisions.
STUDY = pd.DataFrame(
    {
        "gene": [MARKUP, "=1+1", *(f"g{i}" for i in range(1198))],
        KIND: np.where(HIGH, "<b>&amp;", "$\\frac$"),
        "noise": RNG.random(1200).round(3),
        "p": np.append([1e-30, 1e-29], RNG.random(1198) ** np.where(HIGH, 1.7, 1)[2:]),
    }
)


class Page(HTMLParser):
    """The text, the tables under their first heading, and the pictures by their description."""

    def __init__(self, source):
        super().__init__()
        self.source, self.tags, self.texts, self.grids, self.in_cell = source, [], [], [], False
        self.feed(source)
        self.images = {found["alt"]: found["src"] for tag, found in self.tags if tag == "img"}
        self.tables = {grid[0][0]: pd.DataFrame(grid[1:], columns=grid[0]) for grid in self.grids}

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        self.in_cell = tag in ("td", "th")
        if tag == "table":
            self.grids.append([])
        elif tag == "tr":
            self.grids[-1].append([])
        elif self.in_cell:
            self.grids[-1][-1].append("")

    def handle_endtag(self, tag):
        self.in_cell = False

    def handle_data(self, data):
        self.texts.append(data)
        if self.in_cell:
            self.grids[-1][-1][-1] += data


def report(folder, *flags, study=STUDY):
    """The page, with the written table as `output` and each picture's Figure in `figures`."""
    figures, picture = {}, html._picture

    def keep(title, figure):
        figures[title] = figure
        return picture(title, figure)

    study.to_csv(folder / "a&lt;b.csv", index=False)
    outputs = ["-o", str(folder / "out.csv"), "--report", str(folder / "page.html")]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(html, "_picture", keep)
        assert main(["adjust", str(folder / "a&lt;b.csv"), *outputs, *flags]) == 0
    page = Page((folder / "page.html").read_text(encoding="utf-8"))
    page.output = pd.read_csv(folder / "out.csv")
    page.figures = figures
    return page


@pytest.fixture(scope="module")
def weighted(tmp_path_factory):
    return report(tmp_path_factory.mktemp("report"), "--covariate", "#2")


def counts(procedure, *arguments):
    return [procedure(*arguments, alpha=alpha).n_rejected for alpha in LEVELS]


def test_it_gives_the_count_of_the_table_beside_bh(weighted):
    found = weighted.output["wfdr_rejected"].sum()
    assert f"<h1>{found} discoveries" in weighted.source
    assert f"{found} at alpha = 0.05 (BH finds {wf.bh(STUDY['p']).n_rejected})" in weighted.texts
    assert 'class="warning"' not in weighted.source


def test_the_guarantee_stands_once_and_beside_what_the_user_must_check(weighted):
    (part,) = [part for part in weighted.source.split("<h2>") if "FDR ≤ α" in part]
    checks = re.findall("<li>(.*?)</li>", part)
    for needed in ("raw p-values", "1,200 tests", "depend on each other", "kind", "folds"):
        assert any(needed in check for check in checks), needed


def test_it_has_its_date_and_a_command_that_makes_it_again(tmp_path):
    before = datetime.date.today()
    page = report(tmp_path, "--method", "bh", "--pvalue", "#4")
    assert any(f"on {day}" in page.source for day in (before, datetime.date.today()))
    (command,) = [text for text in page.texts if text.startswith("wfdr adjust ")]
    (tmp_path / "out.csv").unlink()
    assert main(shlex.split(command)[1:]) == 0
    assert pd.read_csv(tmp_path / "out.csv").equals(page.output)


def test_the_figures_show_this_table(weighted):
    steps = weighted.figures[f"P-values by {KIND}"].axes[0].patches
    for step, rows in zip(steps, (~HIGH, HIGH), strict=True):
        density = np.histogram(STUDY["p"][rows], 20, (0, 1), density=True)[0]
        np.testing.assert_allclose(step.get_data().values, density)
    marks = [line.get_ydata() for line in weighted.figures[f"Weights along {KIND}"].axes[0].lines]
    by_fold = [heights for heights in marks[:-1] if len(heights)]
    means = weighted.output.groupby(HIGH)["wfdr_weight"].mean()
    assert means[True] > 1.2
    np.testing.assert_allclose(np.mean(by_fold, axis=0), means, atol=0.05)
    dots = weighted.figures["Decision boundary"].axes[0].collections
    sizes = {group.get_label(): len(group.get_offsets()) for group in dots}
    assert sizes["rejected"] == weighted.output["wfdr_rejected"].sum()


def test_it_fetches_and_runs_nothing(weighted):
    assert {name for _, found in weighted.tags for name in found} <= {
        *("lang", "charset", "name", "content", "http-equiv", "class", "style", "alt", "src")
    }
    assert all(found["src"].startswith("data:") for _, found in weighted.tags if "src" in found)
    assert not re.search(r"url\(|@import|<script|<link", weighted.source)
    for address in weighted.images.values():
        svg = ElementTree.fromstring(base64.b64decode(address.partition(",")[2]))
        links = [v for node in svg.iter() for k, v in node.attrib.items() if k.endswith("href")]
        assert all(link.startswith(("#", "data:")) for link in links)


def test_markup_and_formulas_stay_text(weighted):
    assert not {"script", "b", "i"} & {tag for tag, _ in weighted.tags}
    assert {MARKUP, "=1+1", "<b>&amp;", KIND} <= set(weighted.texts)
    assert "a&lt;b.csv" in weighted.texts


def test_each_family_has_its_count_and_its_own_bh(tmp_path):
    page = report(tmp_path, "--method", "by", "--by", KIND)
    shown = page.tables[KIND].set_index(KIND)
    for label, rows in STUDY.groupby(KIND):
        expected = [len(rows), wf.by(rows["p"]).n_rejected, wf.bh(rows["p"]).n_rejected]
        assert shown.loc[label].iloc[:3].astype(int).tolist() == expected
    plain = np.add(counts(wf.bh, STUDY["p"][HIGH]), counts(wf.bh, STUDY["p"][~HIGH]))
    assert page.tables["α"]["BH"].astype(int).tolist() == plain.tolist()
    assert "controlled within each" in page.source
    assert not {"script", "b", "i"} & {tag for tag, _ in page.tags}


def test_a_level_that_the_options_rule_out_is_left_out(tmp_path):
    page = report(tmp_path, "--guarantee", "finite", "--lam", "0.1")
    assert page.tables["α"]["α"].tolist() == ["0.01", "0.05", "0.1"]


def test_each_of_the_smallest_pvalues_has_its_name_numbers_and_decision(tmp_path):
    study = STUDY.iloc[:, ::-1]  # the names come last
    page = report(tmp_path, "--weights", "noise", "--alpha", "0.01", study=study)
    shown, rows = page.tables["row"], page.output.nsmallest(20, "p")
    assert [int(cell) - 1 for cell in shown["row"]] == rows.index.tolist()
    assert shown["gene"].tolist() == STUDY["gene"][rows.index].tolist()
    assert shown["rejected"].tolist() == np.where(rows["wfdr_rejected"], "yes", "no").tolist()
    assert set(shown["rejected"]) == {"yes", "no"}
    for name in ("p-value", "weight", "threshold", "adjusted"):
        column = "p" if name == "p-value" else f"wfdr_{name}"
        np.testing.assert_allclose(shown[name].astype(float), rows[column], rtol=0.005)
    assert "Only the first 20 are shown" in page.source
    assert "drawn at the top edge" in page.source
    assert "fold" not in " ".join(page.texts).lower()


def test_the_procedure_is_run_again_at_each_level(weighted):
    ours, plain = counts(wf.discover, STUDY["p"], STUDY[KIND]), counts(wf.bh, STUDY["p"])
    assert ours != plain
    assert weighted.tables["α"].astype(float).to_numpy().T.tolist() == [LEVELS, ours, plain]


def test_it_has_the_sentences_for_a_methods_section(weighted):
    assert wf.discover(STUDY["p"], STUDY[KIND]).describe() in weighted.texts


def test_plain_bh_is_shown_once_and_with_no_word_of_weights(tmp_path):
    page = report(tmp_path, "--method", "bh")
    assert list(page.images) == ["P-value histogram"]
    assert list(page.tables["α"]) == ["α", "discoveries"]


def test_each_of_several_covariates_is_drawn(tmp_path):
    page = report(tmp_path, "--covariate", KIND, "--covariate", "noise")
    assert {"Contributions", f"Weights along {KIND}", "P-values by noise"} <= set(page.images)
    assert not {"script", "b", "i"} & {tag for tag, _ in page.tags}


def test_a_check_is_reported_as_passed_only_if_it_ran_and_passed(tmp_path, weighted):
    assert "saw no sign" in weighted.source
    few = report(tmp_path, "--weights", "noise", study=STUDY[:20])
    assert "was not checked" in few.source
    study = STUDY.assign(leak=1 / STUDY["p"].clip(1e-3), set=np.arange(1200) // 20)
    tied = report(tmp_path, "--weights", "leak", "--by", "set", "--no-strict", study=study)
    assert re.search(
        r'class="warning">[^<]*leak[^<]*looks invalid', tied.source.partition("<h1>")[0]
    )
    assert "no sign" not in few.source + tied.source


def test_long_labels_stay_apart(tmp_path):
    labels = [f"{'regulation of the process ' * 4}{end}" for end in ("in liver", "in lung")]
    page = report(tmp_path, "--covariate", "x", study=STUDY.assign(x=np.where(HIGH, *labels)))
    ticks = page.figures["Weights along x"].axes[0].get_xticklabels()
    assert [tick.get_text().split()[-1] for tick in ticks] == ["liver", "lung"]
