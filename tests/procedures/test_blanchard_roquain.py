"""Blanchard and Roquain's procedures against their definitions, their peers and their bounds."""

from decimal import Decimal, localcontext
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.stats.multitest import multipletests

import wfdrlib as wf
from wfdrlib.experiments import gaussian_tests, simulate

# The twins work in exact fractions on decimal input, so they also settle every tie.


def twin_up(p, critical):
    """Definition 2.3."""
    passed = [x for r, x in enumerate(sorted(p), 1) if x <= critical(r)]
    return [bool(passed) and x <= passed[-1] for x in p]


def twin_bh(p, level):
    return twin_up(p, lambda r: level * r / len(p))


def twin_step_up(p, alpha, power=None):
    """With ν(k) proportional to k ** power; None is the linear shape."""
    if power is None:
        return twin_bh(p, alpha)
    nu = [Fraction(k) ** power for k in range(1, len(p) + 1)]
    return twin_up(p, lambda r: alpha * sum((k + 1) * nu[k] for k in range(r)) / sum(nu) / len(p))


def twin_storey(p, alpha, lam=None):
    lam = alpha if lam is None else lam
    return twin_bh(p, alpha * (1 - lam) * len(p) / (sum(x > lam for x in p) + 1))


def twin_bky(p, alpha, plus_one=False):
    level, m = alpha / (1 + alpha), len(p)
    first = twin_bh(p, level)
    if not plus_one and sum(first) in (0, m):
        return first
    return twin_bh(p, level * m / (m - sum(first) + plus_one))


def twin_one_stage(p, alpha, lam=None):
    m = len(p)
    if lam is None:
        return twin_up(p, lambda r: alpha / (1 + alpha) * min(Fraction(r, m - r + 1), 1))
    return twin_up(p, lambda r: min((1 - lam) * alpha * r / (m - r + 1), lam))


def twin_two_stage(p, alpha, lam=None):
    m, factor = len(p), 1 / (1 + alpha) if lam is None else 1 - lam
    return twin_bh(p, alpha * factor * m / (m - sum(twin_one_stage(p, alpha, lam)) + 1))


def twin_f(x, kappa):
    """Equation (5) as printed, to 50 digits, rounded up so that exact ties stay ties."""
    if x <= 1 / kappa:
        return Fraction(1)
    square = 1 - 4 * (1 - x) / kappa
    with localcontext(prec=50):
        root = Fraction((Decimal(square.numerator) / square.denominator).sqrt())
    return 2 / kappa / (1 - root) + Fraction(1, 10**30)


def twin_dependent(p, alpha, kappa=Fraction(2), power=None):
    x = Fraction(sum(twin_step_up(p, alpha / (2 * kappa), power)), len(p))
    if x == 1:  # F is infinite
        return [True] * len(p)
    return twin_step_up(p, alpha / 2 * twin_f(x, kappa), power)


CASES = {
    "harmonic": (partial(wf.step_up, prior="harmonic"), partial(twin_step_up, power=-1)),
    "uniform": (partial(wf.step_up, prior="uniform"), partial(twin_step_up, power=0)),
    "increasing": (partial(wf.step_up, prior="increasing"), partial(twin_step_up, power=1)),
    "storey": (wf.storey, twin_storey),
    "storey 0.5": (partial(wf.storey, lam=0.5), partial(twin_storey, lam=Fraction(1, 2))),
    "storey 0": (partial(wf.storey, lam=0), partial(twin_storey, lam=Fraction(0))),
    "storey 0.1": (partial(wf.storey, lam=0.1), partial(twin_storey, lam=Fraction(1, 10))),
    "bky": (wf.bky, twin_bky),
    "bky +1": (partial(wf.bky, plus_one=True), partial(twin_bky, plus_one=True)),
    "one": (wf.br_one_stage, twin_one_stage),
    "one 0.3": (partial(wf.br_one_stage, lam=0.3), partial(twin_one_stage, lam=Fraction(3, 10))),
    "two": (wf.br_two_stage, twin_two_stage),
    "two 0.3": (partial(wf.br_two_stage, lam=0.3), partial(twin_two_stage, lam=Fraction(3, 10))),
    "dependent": (wf.br_dependent, twin_dependent),
    "dependent 3.5": (
        partial(wf.br_dependent, kappa=3.5),
        partial(twin_dependent, kappa=Fraction(7, 2)),
    ),
    "dependent uniform": (
        partial(wf.br_dependent, prior="uniform"),
        partial(twin_dependent, power=0),
    ),
}
PROCEDURES = {name: procedure for name, (procedure, _) in CASES.items()}
PVALUES = st.lists(st.floats(0, 1) | st.floats(0, 0.05), min_size=1, max_size=30)


def studies(n, m, seed=0):
    """From hardly any signal in a row to nothing but signal."""
    rng = np.random.default_rng(seed)
    return rng.random((n, m)) ** np.where(rng.random((n, m)) < 1.2 * rng.random((n, 1)), 15, 1)


@pytest.mark.parametrize("name", CASES)
def test_decisions_are_those_of_the_definition(name):
    procedure, twin = CASES[name]
    for m in (1, 2, 5, 8, 20):
        for alpha in (Fraction(1, 20), Fraction(1, 4)):
            for row in (200 * studies(30, m, seed=m) ** 1.5).round().astype(int).tolist():
                result = procedure(np.array(row) / 200, alpha=float(alpha))
                assert result.rejected.tolist() == twin([Fraction(x, 200) for x in row], alpha)
                np.testing.assert_array_equal(result.adjusted <= result.alpha, result.rejected)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(
    ("procedure", "alpha", "p", "count"),
    [
        # Each first stage ends on a tie, and the second ends on another that needs the first.
        (wf.bky, 0.25, [0.04, 0.08, 0.12, 0.4, 0.9], 4),
        (wf.br_two_stage, 0.25, [0.2, 0.2, 0.2, 0.2, 0.5], 5),
        (wf.br_dependent, 0.32, [0.05] * 5 + [0.24, 0.9, 0.9], 6),
        (partial(wf.storey, lam=0.1), 0.1, [0.1, 0.1, 0.135], 3),
    ],
)
def test_decimal_ties_reject_in_both_stages(procedure, alpha, p, count, dtype):
    p = np.array(p, dtype=dtype)
    assert procedure(p, alpha=alpha).n_rejected == count
    assert procedure([p], alpha=alpha, axis=1).rejected.sum() == count


# Numbers of rejections from mutoss 0.1.12 in R 4.2.2, by (power, a):
#   m <- 200; p <- ((1:m - 0.5) / m)^power
#   sum(x$rejected) for x in
#     indepBR(p, a, 1 / (1 + a)), twostageBR(p, a, 1 / (1 + a)), indepBR(p, a, 0.3 / a),
#     twostageBR(p, a, 0.3 / a), two.stage(p, a), BlaRoq(p, a, rep(1, m)), BlaRoq(p, a, 1:m)
MUTOSS = {
    (2, 0.05): [11, 11, 8, 8, 11, 0, 0],
    (2, 0.2): [43, 43, 34, 34, 41, 0, 0],
    (3, 0.05): [51, 51, 42, 42, 50, 7, 0],
    (3, 0.2): [110, 121, 114, 114, 107, 22, 1],
    (5, 0.05): [109, 114, 104, 104, 110, 59, 38],
    (5, 0.2): [140, 172, 157, 179, 165, 93, 74],
    (12, 0.05): [155, 173, 181, 182, 173, 138, 137],
    (12, 0.2): [172, 200, 181, 200, 200, 159, 160],
}


@pytest.mark.parametrize(("power", "alpha"), MUTOSS)
def test_rejections_agree_with_mutoss(power, alpha):
    p = ((np.arange(200) + 0.5) / 200) ** power
    names = ["one", "two", "one 0.3", "two 0.3", "bky", "uniform", "increasing"]
    assert [PROCEDURES[name](p, alpha=alpha).n_rejected for name in names] == MUTOSS[power, alpha]


def test_adjusted_pvalues_agree_with_mutoss():
    p = [0.0004, 0.03, 0.002, 0.011, 0.6, 0.045]
    # BlaRoq(p, 0.05, c(3, 0, 1, 2, 0, 1))$adjPValues
    expected = [0.0056, 0.09, 0.028, 0.077, 1, 0.135]
    np.testing.assert_allclose(wf.step_up(p, prior=[3, 0, 1, 2, 0, 1]).adjusted, expected)
    # adaptiveSTS(p, 0.05, 0.5)$adjPValues, which is comparable while its cap at pi0 = 1 is idle
    expected = [0.0016, 0.03, 0.004, 0.0146666666667, 0.4, 0.036]
    np.testing.assert_allclose(wf.storey(p, lam=0.5).adjusted, expected)


def test_agreement_with_statsmodels():
    for p in studies(60, 25):
        rejected, adjusted, *_ = multipletests(p, 0.1, "fdr_tsbky")
        result = wf.bky(p, alpha=0.1)
        np.testing.assert_array_equal(result.rejected, rejected)
        if wf.bh(p, alpha=0.1 / 1.1).n_rejected < p.size:  # else statsmodels puts m0 = m
            np.testing.assert_allclose(result.adjusted, adjusted)
        by = multipletests(p, 0.1, "fdr_by")[1]
        np.testing.assert_allclose(wf.step_up(p, prior="harmonic").adjusted, by)


def test_the_harmonic_prior_with_weights_is_weighted_by():
    p, weights = studies(1, 200)[0], np.arange(200) % 4
    ours, by = wf.step_up(p, prior="harmonic", weights=weights), wf.by(p, weights=weights)
    np.testing.assert_allclose(ours.thresholds, by.thresholds)
    np.testing.assert_allclose(ours.adjusted, by.adjusted)


@pytest.mark.parametrize("name", ["uniform", "storey 0.5", "one 0.3"])
@given(p=PVALUES, alpha=st.floats(0.001, 0.9))
def test_adjusted_pvalues_that_hold_for_every_level(name, p, alpha):
    adjusted = PROCEDURES[name](p).adjusted
    clear = ~np.isclose(adjusted, alpha, rtol=1e-9)
    rejected = PROCEDURES[name](p, alpha=alpha).rejected
    np.testing.assert_array_equal((adjusted <= alpha)[clear], rejected[clear])


@given(p=PVALUES, alpha=st.sampled_from([0.01, 0.05, 0.3]))
def test_the_estimates_are_ordered(p, alpha):
    """G1 >= G3 >= G2 of Section 3.4, on which the proofs rest."""
    g1 = wf.storey(p, alpha=alpha, lam=alpha / (1 + alpha))
    g3, g2 = wf.br_two_stage(p, alpha=alpha), wf.bky(p, alpha=alpha, plus_one=True)
    assert g1.pi0 <= g3.pi0 * (1 + 1e-12) <= g2.pi0 * (1 + 2e-12)
    assert wf.br_one_stage(p, alpha=alpha).pi0 == pytest.approx(g3.pi0)


@pytest.mark.parametrize("lam", [None, 0.5])
def test_weighted_storey_is_its_definition(lam):
    alpha, rng = Fraction(1, 10), np.random.default_rng(0)
    cut = alpha if lam is None else Fraction(lam)
    for row in (200 * studies(100, 12) ** 1.5).round().astype(int).tolist():
        given = rng.integers(1, 9, 12).tolist()
        p, w = [Fraction(x, 200) for x in row], [Fraction(12 * x, sum(given)) for x in given]
        m0 = (max(w) + sum(v for x, v in zip(p, w, strict=True) if x > cut)) / (1 - cut)
        expected = twin_bh([x / v for x, v in zip(p, w, strict=True)], alpha * 12 / m0)
        result = wf.storey(np.array(row) / 200, alpha=0.1, lam=lam, weights=given)
        assert result.rejected.tolist() == expected


@pytest.mark.parametrize("lam", [None, 0.5])
@pytest.mark.parametrize("weights", [[1, 1, 1, 1, 1], [20, 1, 1, 1, 1], [3, 3, 3, 0.1, 0.1]])
def test_weighted_storey_holds_with_all_the_weight_on_true_nulls(weights, lam):
    """False nulls at p = 0 are the worst case. A "+1" that ignores the weights fails here."""
    p = np.random.default_rng(0).random((40_000, 5)) * [1, 1, 1, 0, 0]
    rejected = wf.storey(p, alpha=0.2, lam=lam, weights=weights, axis=1).rejected
    fdp = rejected[:, :3].sum(axis=1) / rejected.sum(axis=1)
    assert fdp.mean() <= 0.2 + 3 * fdp.std() / 200


def test_storey_is_capped_neither_at_one_nor_at_lambda():
    assert wf.storey([0.01, 0.6, 0.7, 0.8], lam=0.5).pi0 == 2
    assert wf.storey([0.001] * 99 + [0.9]).rejected.all()


@pytest.mark.parametrize("kappa", [2, 2.5, 4, 100])
def test_f_kappa(kappa):
    found = np.arange(200) < np.arange(200)[:, None]  # row r has r p-values of 0, and others of 1
    share = wf.br_dependent(1.0 - found, kappa=kappa, axis=1).pi0
    expected = [float(1 / twin_f(Fraction(r, 200), Fraction(kappa))) for r in range(200)]
    np.testing.assert_allclose(share, expected, rtol=1e-13)
    assert share[0] == 1


def test_the_first_stage_rejects_nothing():
    result = wf.br_dependent([0.012, 0.012, 0.5, 0.9])
    assert (result.pi0, result.n_rejected) == (1, 2)
    assert wf.bky([0.024, 0.9]).n_rejected == 0 < wf.bh([0.024, 0.9]).n_rejected


@pytest.mark.parametrize("name", ["bky", "dependent", "dependent uniform"])
@pytest.mark.parametrize("m", [1, 2, 1000])
def test_the_first_stage_rejects_everything(name, m):
    result = PROCEDURES[name](np.full(m, 0.006))
    assert result.rejected.all()
    assert (result.adjusted > 0).all()


def test_a_prior_is_rescaled_and_may_vanish_at_small_ranks():
    for mass in (1e-310, 1, 1e308):
        assert wf.step_up([0.03, 0.03, 0.9], prior=[0, mass, 0]).n_rejected == 2
    result = wf.step_up([1e-9, 0.5, 0.9], prior=[0, 1, 0])
    assert (result.n_rejected, result.adjusted[0]) == (0, pytest.approx(0.75))
    assert wf.step_up([0.01, None, 0.02], prior="uniform").n_rejected == 2


def test_guarantees_name_the_dependence_that_is_covered():
    for name, procedure in PROCEDURES.items():
        guarantee = procedure([0.01, 0.2]).guarantee
        assert ("any dependence" in guarantee) == ("prior" in getattr(procedure, "keywords", {}))
        assert ("PRDS" in guarantee) == (name in ("dependent", "dependent 3.5"))


@pytest.mark.parametrize(
    ("procedure", "keyword", "values"),
    [
        (wf.storey, "lam", [1, -0.1, "0.5", np.nan]),
        (wf.br_one_stage, "lam", [0, 1, "0.1"]),
        (wf.br_two_stage, "lam", [0, 1]),
        (wf.bky, "plus_one", [2, "no", None]),
        (wf.br_dependent, "kappa", [1.99, np.inf, np.nan, "2", None, True]),
        (wf.br_dependent, "prior", ["flat", [1]]),
        (wf.step_up, "prior", [None, 0.5, [1, 1, 1], [0, 0], [2, -1], [1, np.nan], [[1, 1]]]),
    ],
)
def test_bad_options_are_refused(procedure, keyword, values):
    for value in values:
        with pytest.raises(ValueError, match=keyword):
            procedure([0.1, 0.2], **{keyword: value})


@pytest.mark.parametrize("m", [1, 7, 40])
@pytest.mark.parametrize("digits", [2, 12])
def test_batched_and_public_decisions_agree(m, digits):
    p = studies(60, m).round(digits)
    procedures = PROCEDURES | {"bh": wf.bh, "oracle": partial(wf.bh, pi0=0.4)}
    for name, procedure in procedures.items():
        rejected = procedure(p, alpha=0.25, axis=1).rejected
        expected = [procedure(row, alpha=0.25).rejected for row in p]
        np.testing.assert_array_equal(rejected, expected, err_msg=name)


def simulated(names, rho):
    def model(rng, m, pi0, size):
        return gaussian_tests(rng, np.where(np.arange(m) < pi0 * m, 0, 4), rho=rho, size=size)

    every = {"all": lambda draw: {name: PROCEDURES[name](draw.pvalues, axis=1) for name in names}}
    grid = {"m": [5, 40], "pi0": [0.2, 0.6, 1]}
    return simulate(model, every, grid, replicates=20_000, batch=5000)


def test_fdr_under_independence():
    table = simulated(PROCEDURES, rho=0)
    assert (table.fdr <= 0.05 + 4 * table.fdr_se).all()
    assert table.query("procedure == 'storey 0.5' and m == 40").fdr.min() > 0.045  # and no waste


def test_fdr_under_correlation():
    table = simulated(
        ["storey", "storey 0.5", "dependent", "dependent 3.5", "dependent uniform"], rho=0.5
    )
    failing = table.procedure[table.fdr > 0.05 + 4 * table.fdr_se]
    assert set(failing) == {"storey 0.5"}


@pytest.mark.parametrize(("name", "power"), [("harmonic", -1), ("uniform", 0), ("increasing", 1)])
def test_theorem_2_7_is_attained(name, power):
    """With probability αν(k), k null p-values lie between the critical values k - 1 and k."""
    rng, n, m, alpha = np.random.default_rng(0), 40_000, 10, 0.2
    nu = np.arange(1.0, m + 1) ** power
    nu /= nu.sum()
    edges = alpha / m * np.cumsum([0, *(nu * np.arange(1, m + 1))])
    k = rng.choice(m + 1, size=(n, 1), p=[1 - alpha, *(alpha * nu)])
    u = rng.random((n, m))
    low, high = edges[k - 1] + u * (edges[k] - edges[k - 1]), edges[m] + u * (1 - edges[m])
    p = np.where(np.arange(m) < k, low, high)
    fdr = PROCEDURES[name](p, alpha=alpha, axis=1).rejected.any(axis=1).mean()
    assert fdr == pytest.approx(alpha, abs=4 * np.sqrt(alpha * (1 - alpha) / n))
