"""`wfdr adjust` on whole files, and with every method."""

import io
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr, ndtri

import wfdrlib as wf
from tests.tables.samples import ADJUSTED, GENES, PVALUES, text, with_commas
from wfdrlib import _progress
from wfdrlib.cli import main
from wfdrlib.tables.analysis import METHODS


@pytest.fixture
def adjust(tmp_path, capsys):
    """The output as a frame (None after a refusal), and all that was printed."""

    def adjust(content, flags="--method bh"):
        table, out = tmp_path / "in", tmp_path / "out.csv"
        table.write_bytes(content.encode() if isinstance(content, str) else content)
        level = [] if "--alpha" in flags else ["--alpha", "0.1"]
        status = main(["adjust", str(table), *level, "-o", str(out), *flags.split()])
        assert (status, out.exists()) in {(0, True), (2, False), (3, False)}
        frame = None if status else pd.read_csv(out, keep_default_na=False, dtype=str)
        out.unlink(missing_ok=True)
        return frame, "".join(capsys.readouterr())

    return adjust


NAMES = ["007", "NA", "1E10", "SEPT2", "=1+1", "<b>x</b>", "twin", "twin"]
DESEQ2 = text('"","baseMean","pvalue","padj"', '"{g}",{x},{p},1') + '"g9",0,NA,NA\n'
PLINK = text(" SNP    MAF       P", "{g:>4} {x:>8} {p:>7}") + "  g9      0      NA\n"
EUROPEAN = "Résumé de l’étude;;\n;;\n" + with_commas(text("Gène,Moyenne,P-Value ")) + ";;\n"
CASES = {  # the file, the first column that comes out, and something that is said
    "clean": (text(), GENES, "column 'pvalue'"),
    "DESeq2": (DESEQ2, [*GENES, "g9"], "8 (rows tested: 8 of 9)"),
    "row names": (text("AveExpr\tP.Value\tadj.P.Val", "{g}\t{x}\t{p}\t1"), GENES, "limma"),
    "aligned": (PLINK, [*GENES, "g9"], "column 'P'"),
    "European": (EUROPEAN.encode("cp1252"), GENES, "cp1252"),
    "bound": (text(pvalues=["< 2e-04", *PVALUES[1:]]), GENES, "counts as its bound"),
    "identifiers": (text(genes=NAMES), [*NAMES[:4], "'=1+1", *NAMES[5:]], "formulas"),
}


@pytest.mark.parametrize("case", CASES)
def test_files_as_users_bring_them(adjust, case):
    content, names, said = CASES[case]
    frame, printed = adjust(content)
    assert frame.iloc[:, 0].tolist() == names
    assert frame["wfdr_rejected"].tolist() == ["TRUE"] * 4 + ["FALSE"] * (len(names) - 4)
    np.testing.assert_allclose(frame["wfdr_threshold"][:8].astype(float), 0.05)
    np.testing.assert_allclose(frame["wfdr_adjusted"][:8].astype(float), ADJUSTED)
    assert said in printed
    assert "4 at alpha = 0.1 (BH finds 4)" in printed
    assert "FDR ≤ α for any finite number of tests" in printed


def test_logarithms_are_refused_and_the_suggestion_works(adjust):
    content = text(pvalues=-np.log10(np.array(PVALUES, float)))
    frame, printed = adjust(content)
    assert frame is None
    assert all(part in printed for part in ("column 'pvalue'", "row 1 ('g1')", "add --log10"))
    frame, _ = adjust(content, "--method bh --log10")
    np.testing.assert_allclose(frame["wfdr_adjusted"].astype(float), ADJUSTED)


def test_two_candidates_are_refused_and_the_suggestion_works(adjust):
    content = text("gene,pvalue_early,pvalue_late", "{g},0.9,{p}")
    frame, printed = adjust(content)
    assert frame is None
    assert "'pvalue_early', 'pvalue_late': choose one with --pvalue" in printed
    assert "(BH finds 4)" in adjust(content, "--pvalue pvalue_late")[1]


RNG = np.random.default_rng(0)
X = RNG.permutation(600) + 1.0
P = ndtr(-RNG.normal(3.0 * (RNG.random(600) < X / 1200)))
P[X > 590] = np.nan
STUDY = pd.DataFrame({"x": X, "mu": X / 150, "kind": np.where(X > 300, "high", "low"), "p": P})
STUDY["chr"] = np.arange(600) % 4
CSV = STUDY.assign(z=ndtri(P / 2), e=-np.log(P)).to_csv(index=False)
UNWEIGHTED = (
    "bh",
    "by",
    "bonferroni",
    "holm",
    "storey",
    "bky",
    "br_one_stage",
    "br_two_stage",
    "br_dependent",
    "wamdf",
)
GROUPED = ("addow", "cross_addow", "stabilized_addow", "ihw_censored", "abh", "hzz", "pro1", "pro2")
CALLS = {
    **{f"--method {name}": partial(getattr(wf, name), P) for name in UNWEIGHTED},
    **{
        f"--method {name} --covariate kind": partial(getattr(wf, name), P, STUDY["kind"])
        for name in GROUPED
    },
    "--method discover": partial(wf.discover, P),
    "--covariate x": partial(wf.discover, P, X),
    "--covariate kind --no-adaptive": partial(wf.discover, P, STUDY["kind"], adaptive=False),
    "--covariate x --folds 3 --seed 7": partial(wf.discover, P, X, folds=3, rng=7),
    "--covariate x --guarantee finite": partial(wf.discover, P, X, guarantee="finite"),
    "--covariate x --guarantee dependent --folds chr": partial(
        wf.discover, P, X, guarantee="dependent", folds=STUDY["chr"]
    ),
    "--covariate x --covariate kind": partial(wf.discover, P, STUDY[["x", "kind"]]),
    "--covariate x --folds runs": partial(wf.discover, P, X, folds="runs"),
    "--covariate x --folds auto --two-stage": partial(wf.discover, P, X, adaptive="two-stage"),
    "--covariate x --adaptive --lam 0.5": partial(wf.discover, P, X, lam=0.5),
    "--method bh --where chr=1 --where chr=2": partial(
        wf.bh, STUDY["p"].where(STUDY["chr"].isin([1, 2]))
    ),
    "--covariate x --fwer": partial(wf.discover, P, X, error="fwer"),
    "--fwer --weights x": partial(wf.holm, P, weights=X),
    "--where chr!=1 --where chr!=2": partial(wf.discover, STUDY["p"].where(STUDY["chr"] % 3 == 0)),
    "--method bh --pvalue z --given-as z": partial(wf.bh, P),
    "--method bh --pvalue e --given-as -ln": partial(wf.bh, P),
    "--method abh --covariate x --bins=2": partial(wf.abh, P, X > 295),
    "--method storey --weights x": partial(wf.storey, P, weights=X),
    "--method abh --covariate kind --pi0 storey": partial(wf.abh, P, STUDY["kind"], pi0="storey"),
    "--weights x": partial(wf.bh, P, weights=X),
    "--n-tests 1e4": partial(wf.bh, P, n_tests=10_000),
    "--method BH --pi0 0.5": partial(wf.bh, P, pi0=0.5),
    "--method storey --lam 0.2": partial(wf.storey, P, lam=0.2),
    "--method wamdf --weights x": partial(wf.wamdf, P, weights=X),
    "--method addow --covariate x --bins 2": partial(wf.addow, P, X > 295),
    "--method multiweighted --means mu": partial(
        wf.multiweighted, P, wf.gaussian_weight_function(X / 150)
    ),
}


def test_the_calls_cover_every_method():
    assert {flags.split()[1].lower() for flags in CALLS if "--method" in flags} == set(METHODS)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("flags", CALLS)
def test_the_command_gives_what_the_library_gives(adjust, flags):
    frame, printed = adjust(CSV, f"{flags} --no-strict")
    result = CALLS[flags](alpha=0.1)
    assert result.n_rejected > 0
    np.testing.assert_array_equal(frame["wfdr_rejected"] == "TRUE", result.rejected)
    adjusted = np.full(600, np.nan) if result.adjusted is None else result.adjusted
    expected = {"weight": result.weights, "threshold": result.thresholds, "adjusted": adjusted}
    for name, values in expected.items():
        np.testing.assert_allclose(pd.to_numeric(frame[f"wfdr_{name}"]), values, rtol=1e-9)
    plain = wf.bh(result.pvalues, alpha=0.1, n_tests=result.n_tests).n_rejected
    assert f"{result.n_rejected} at alpha = 0.1 (BH finds {plain})" in printed
    assert result.guarantee in printed


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--alpha 5", "alpha must be a number in (0, 1)"),
        ("--method bh --covariate x", "bh cannot use --covariate, which is for discover"),
        ("--method addow", "needs --covariate"),
        ("--method multiweighted", "needs --means"),
        ("--folds chr", "needs --covariate"),
        ("--covariate x --folds 1", "folds must be"),
        ("--covariate kind --method addow --bins 2", "needs a numeric covariate"),
        ("--covariate kinds", "nearest are 'kind'"),
        ("--weights kind", "column 'kind' must hold numbers"),
        ("--method storey --n-tests 999", "storey needs the whole list"),
        ("--covariate x --n-tests 999", "bh cannot use --covariate"),
        ("--method storey --fwer", "storey cannot use --fwer"),
        ("--n-tests 999 --local-fdr", "local fdr needs the whole list"),
        ("--given-as q", "given_as must be one of"),
        ("--method ihw_censored --covariate x --two-stage", "adaptive must be True or False"),
        ("--method cross_addow --covariate x --folds auto", "folds must be 'runs'"),
        ("--covariate x --folds kind --by kind", "at least two different labels"),
        ("--covariate x --guarantee dependent", "guarantee 'dependent' needs folds"),
        ("--no-adaptive --lam 0.5", "lam=0.5 cannot be used with adaptive=False"),
        ("--guarantee dependent --lam 0.5", "lam=0.5 cannot be used"),
        ("--method bh --pi0 2", "pi0 must be"),
        ("--lam 1", "lam must be"),
        ("--weights=", "there is no column ''"),
        ("--where kind", "--where takes COL=VALUE"),
        ("--where p<=0.05", "--where takes COL=VALUE"),
        ("--where kind=low --where kind=hi", "no row has 'hi' in 'kind'"),
        ("--where kind=low --where x=400.0", "no p-values in the rows"),
        ("--n-tests 10", "n_tests must be a whole number of at least 590"),
    ],
)
def test_a_mistake_is_named(adjust, flags, cause):
    frame, printed = adjust(CSV, flags)
    assert frame is None
    assert cause in printed


@pytest.mark.parametrize(
    ("first", "last", "others"),
    [
        ("--alpha 0.05", "--alpha 0.2", ""),
        ("--pvalue x", "--pvalue p", ""),
        ("--adaptive", "--no-adaptive", ""),
        ("--covariate chr", "--covariate kind", "--method abh"),
    ],
)
def test_the_last_of_two_values_wins(adjust, first, last, others):
    frame, _ = adjust(CSV, f"{others} {first} {last}")
    assert frame.equals(adjust(CSV, f"{others} {last}")[0])


def test_a_wide_table_comes_out_with_a_row_for_each_test(adjust):
    frame, _ = adjust("id,a,b,c\ng,0.001,0.5,0.1\nh,0.9,0.02,1\n", "--wide --pvalue a --pvalue b")
    assert frame.iloc[:, [0, 2, 3, -1]].to_numpy().tolist()[::3] == [
        ["g", "a", "0.001", "TRUE"],
        ["h", "b", "0.02", "TRUE"],
    ]


def test_the_summary_gives_each_familys_count(adjust):
    frame, printed = adjust(CSV, "--method bh --by kind")
    for kind, part in STUDY.groupby("kind"):
        alone = wf.bh(part["p"], alpha=0.1)
        np.testing.assert_array_equal(frame["wfdr_rejected"][part.index] == "TRUE", alone.rejected)
        assert f"Family:      '{kind}': {alone.n_rejected} of {alone.n_tests} " in printed


def test_keep_text_turns_the_formula_guard_off(adjust):
    assert adjust(text(genes=NAMES), "--keep-text")[0]["gene"].tolist() == NAMES


def test_a_weight_may_be_missing_only_where_the_pvalue_is(adjust):
    assert adjust("g,w,p\na,1,0.01\nb,,\n", "--weights w")[0] is not None
    assert "row 2 ('b') has ''" in adjust("g,w,p\na,1,0.01\nb,,0.5\n", "--weights w")[1]
    assert "holds no p-values" in adjust("g,w,p\na,1,NA\n")[1]


@pytest.mark.parametrize(
    ("flags", "warning"),
    [
        ("--covariate x --covariate p", "leave out --covariate p"),
        ("--covariate p", "the same comparison"),
        ("--method addow --covariate x --bins 59", "59 groups share 590 tests"),
    ],
)
def test_an_unwise_choice_stops(adjust, flags, warning):
    assert warning in adjust(CSV, flags)[1]


def test_a_filtered_list_stops_until_its_size_is_given(adjust):
    top = STUDY[P < 0.05].to_csv(index=False)
    for flags in ("", "--method bh"):
        assert "--n-tests" in adjust(top, flags)[1].partition("Warning:")[2]
    assert "Warning" not in adjust(top, "--n-tests 590")[1]


def test_from_standard_input_to_standard_output(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text().encode())))
    assert main(["adjust", "-", "--method", "bh", "--alpha", "0.1"]) == 0
    table, summary = capsys.readouterr()
    assert pd.read_csv(io.StringIO(table))["wfdr_rejected"].sum() == 4
    assert "BH finds 4" in summary


def test_the_summary_survives_an_ascii_terminal(adjust, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
    adjust(text("gene,mean,p值"))
    assert b"FDR <= alpha" in sys.stdout.buffer.getvalue()


@pytest.mark.parametrize("flags", ["", "--where 基因=基", "--by 基因", "--pvalue 无", "--strict"])
def test_nothing_fails_on_a_windows_console(tmp_path, monkeypatch, flags):
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), "cp1252"))
    table = tmp_path / "表.csv"
    table.write_text("基因,p\n" + "".join(f"基,0.0{k}\n" for k in range(40, 50)), encoding="utf-8")
    status = main(
        ["adjust", str(table), "-o", str(tmp_path / "出.csv"), "--no-strict", *flags.split()]
    )
    assert status == {"--pvalue 无": 2, "--strict": 3}.get(flags, 0)
    sys.stderr.flush()
    assert (b"\\u65e0" if status == 2 else b"looks filtered") in sys.stderr.buffer.getvalue()
    assert status or b"\\u51fa.csv" in sys.stdout.buffer.getvalue()


def test_progress_is_shown_unless_switched_off(adjust, monkeypatch):
    bar = _progress.tqdm
    monkeypatch.setattr(_progress, "tqdm", lambda **options: bar(**{**options, "delay": 0}))
    monkeypatch.delenv("WFDR_PROGRESS", raising=False)
    printed = adjust(CSV)[1]
    assert "reading: " in printed
    assert "writing: " in printed
    monkeypatch.setenv("WFDR_PROGRESS", "0")
    assert "reading: " not in adjust(CSV)[1]
