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
from wfdrlib.publish.report import _body, _pictures

import wfdrlib as wf
from wfdrlib.cli import main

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
    figures, address = {}, _pictures.address

    def keep(figure):
        figures[found := address(figure)] = figure
        return found

    study.to_csv(folder / "a&lt;b.csv", index=False)
    outputs = ["-o", str(folder / "out.csv"), "--report", str(folder / "page.html")]
    with pytest.MonkeyPatch.context() as patch:
        for module in (_pictures, _body):
            patch.setattr(module, "address", keep)
        assert main(["adjust", str(folder / "a&lt;b.csv"), *outputs, *flags]) == 0
    page = Page((folder / "page.html").read_text(encoding="utf-8"))
    page.output = pd.read_csv(folder / "out.csv")
    page.figures = {alt: figures[source] for alt, source in page.images.items()}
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


def test_pvalues_that_underflow_keep_their_order_and_long_fractions_are_rounded(tmp_path):
    p = ["1e-400", "9.999e-900", "0.5", "2.5e-500", "0.9"]
    study = pd.DataFrame({"gene": list("abcde"), "effect": "0.123456789e-7", "p": p})
    shown = report(tmp_path, "--method", "bh", study=study).tables["rejected"]
    assert shown["p-value"].tolist() == ["1e-899", "2.5e-500", "1e-400", "0.5", "0.9"]
    assert shown["effect"][0] == "1.235e-08"


def test_each_of_the_smallest_pvalues_has_its_own_numbers_and_decision(tmp_path):
    page = report(tmp_path, "--weights", "noise", "--alpha", "0.01")
    shown, rows = page.tables["rejected"], page.output.nsmallest(20, "p")
    assert [int(cell.replace(",", "")) - 1 for cell in shown["row"]] == rows.index.tolist()
    assert shown["gene"].tolist() == STUDY["gene"][rows.index].tolist()
    assert shown["rejected"].tolist() == np.where(rows["wfdr_rejected"], "yes", "no").tolist()
    assert set(shown["rejected"]) == {"yes", "no"}
    for name in ("p-value", "weight", "threshold", "adjusted"):
        column = "p" if name == "p-value" else f"wfdr_{name}"
        np.testing.assert_allclose(shown[name].astype(float), rows[column], rtol=0.005)


def test_the_procedure_is_run_again_at_each_level(weighted):
    ours, plain = counts(wf.discover, STUDY["p"], STUDY[KIND]), counts(wf.bh, STUDY["p"])
    assert len(set(ours)) == len(LEVELS)
    assert ours != plain
    assert weighted.tables["α"].astype(float).to_numpy().T.tolist() == [LEVELS, ours, plain]
    lines = weighted.figures["Discoveries by level"].axes[0].lines
    assert [line.get_xydata().T.tolist() for line in lines] == [[LEVELS, ours], [LEVELS, plain]]


def test_the_figures_show_this_table(weighted):
    steps = weighted.figures["P-value histograms"].axes[0].patches
    for step, rows in zip(steps, (~HIGH, HIGH), strict=True):
        density = np.histogram(STUDY["p"][rows], 20, (0, 1), density=True)[0]
        np.testing.assert_allclose(step.get_data().values, density)
    marks = [line.get_ydata() for line in weighted.figures["Weights"].axes[0].lines]
    by_fold = [heights for heights in marks[:-1] if len(heights)]
    means = weighted.output.groupby(HIGH)["wfdr_weight"].mean()
    assert means[True] > 1.2
    np.testing.assert_allclose(np.mean(by_fold, axis=0), means, atol=0.05)
    dots = weighted.figures["Decision boundary"].axes[0].collections
    sizes = {group.get_label(): len(group.get_offsets()) for group in dots}
    assert sizes["rejected"] == weighted.output["wfdr_rejected"].sum()


def test_it_fetches_and_runs_nothing(weighted):
    assert {name for _, found in weighted.tags for name in found} <= {
        *("lang", "charset", "name", "content", "http-equiv", "class", "alt", "src")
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
    assert "wfdr adjust: a&lt;b.csv" in weighted.texts


def test_without_a_covariate_there_are_no_weights_to_draw_and_no_word_of_one(tmp_path):
    page = report(tmp_path, "--method", "bh")
    assert list(page.images) == ["P-value histograms", "Discoveries by level"]
    assert "covariate" not in " ".join(t for t in page.texts if str(tmp_path) not in t)


def test_each_family_has_its_count_and_its_own_bh(tmp_path):
    page = report(tmp_path, "--method", "by", "--by", KIND)
    shown = page.tables[KIND].set_index(KIND)
    for label, rows in STUDY.groupby(KIND):
        expected = [len(rows), wf.by(rows["p"]).n_rejected, wf.bh(rows["p"]).n_rejected]
        assert shown.loc[label].iloc[:3].astype(int).tolist() == expected
    plain = np.add(counts(wf.bh, STUDY["p"][HIGH]), counts(wf.bh, STUDY["p"][~HIGH]))
    assert page.tables["α"]["BH"].astype(int).tolist() == plain.tolist()
    assert "The FDR is controlled per family" in page.source
    assert not {"script", "b", "i"} & {tag for tag, _ in page.tags}


def test_each_covariate_has_its_contribution(tmp_path):
    study, names = STUDY.assign(constant=1), [KIND, "noise", "constant"]
    page = report(tmp_path, *(f"--covariate={name}" for name in names), study=study)
    shown = page.tables["covariate"].set_index("covariate")["contribution"].astype(float)
    with pytest.warns(UserWarning, match="left out"):
        parts = wf.discover(STUDY["p"], study[names]).contributions
    np.testing.assert_allclose(shown, [np.std(parts[name]) for name in shown.index], atol=0.005)
    assert shown[KIND] > 3 * shown["noise"]
    assert {"Contributions", f"Weights along {KIND}", "P-value histograms by noise"} <= {
        *page.images
    }
    assert "Weights along constant" not in page.images
    assert re.search("were not used: [^.]*'constant'", "".join(page.texts))
    assert not {"script", "b", "i"} & {tag for tag, _ in page.tags}


def test_the_diagnosis_names_the_covariate_at_fault_and_warnings_come_first(tmp_path, monkeypatch):
    monkeypatch.setattr(_body, "drawn", lambda *_, **__: _body.address(_pictures.Figure()))
    study = STUDY.assign(leak=STUDY["p"].rank())
    page = report(tmp_path, "--covariate", "noise", "--covariate", "leak", study=study)
    shown = page.tables["covariate"].set_index("covariate")["diagnosis"]
    assert shown["noise"].startswith("No sign")
    assert "looks invalid" in shown["leak"]
    top = page.source.partition("<h1>")[0]
    assert re.search(r'class="warning">[^<]*leak[^<]*looks invalid', top)


def test_a_level_that_the_options_rule_out_is_left_out(tmp_path):
    page = report(tmp_path, "--guarantee", "finite", "--lam", "0.1")
    assert page.tables["α"]["α"].tolist() == ["0.01", "0.05", "0.1"]
