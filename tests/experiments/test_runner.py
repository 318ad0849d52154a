import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri

import wfdrlib as wf
from wfdrlib.experiments import Draw, gaussian_tests, simulate


def model(rng, mean=2, size=None):
    return gaussian_tests(rng, [0] * 15 + [mean] * 5, size=size)


def cut(draw, t=0.05):
    return draw.pvalues <= t


def test_means_and_paired_errors_match_a_plain_loop():
    procedures = {"loose": lambda d: cut(d, 0.2), "BH": lambda d: wf.bh(d.pvalues)}
    seen = {}

    def recorded(rng, mean):
        draw = model(rng, mean)
        seen[mean, draw.pvalues.tobytes()] = draw
        return draw

    table = simulate(recorded, procedures, {"mean": [1, 3]}, replicates=70, seed=4, versus="BH")
    draws = [draw for (mean, _), draw in seen.items() if mean == 3]
    loose = np.array([cut(d, 0.2) for d in draws])
    bh = np.array([wf.bh(d.pvalues).rejected for d in draws])
    expected = {
        "fdr": loose[:, :15].sum(1) / np.maximum(loose.sum(1), 1),
        "power": loose[:, 15:].mean(1),
        "discoveries": loose.sum(1),
        "power_vs_BH": loose[:, 15:].mean(1) - bh[:, 15:].mean(1),
    }
    row = table.set_index(["mean", "procedure"]).loc[3, "loose"]
    for name, values in expected.items():
        assert row[name] == pytest.approx(values.mean())
        assert row[f"{name}_se"] == pytest.approx(values.std(ddof=1) / np.sqrt(70))


def test_the_numbers_depend_on_the_seed_but_not_on_the_workers():
    def run(**keywords):
        return simulate(model, {"cut": cut}, {"mean": [1, 2]}, replicates=99, **keywords)

    pd.testing.assert_frame_equal(run(n_jobs=1), run(n_jobs=2), check_exact=True)
    assert not run(seed=1).equals(run())


def test_batches_options_measures_and_shared_work():
    table = simulate(
        model,
        {"both": lambda d, t: {"once": cut(d, t), "again": cut(d, t)}},
        [{"mean": 0}],
        options={"t": [0.1, 0.5]},
        measures={"share": lambda d, rejected: rejected.mean(axis=-1)},
        versus="once",
        replicates=1050,
        batch=100,
    )
    assert table.procedure.tolist() == ["once", "again"] * 2
    assert (table.replicates == 1050).all()
    assert (abs(table.share - table.t) < 4 * table.share_se).all()
    assert (table[["power", "share_vs_once", "share_vs_once_se"]] == 0).all(axis=None)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"procedures": {}}, "at least one"),
        ({"procedures": {"odd": lambda d: d.pvalues}}, "'odd' must return"),
        ({"procedures": {"rude": lambda d: d.pvalues.sort()}}, "read-only"),
        ({"procedures": {"a": cut, "b": lambda d: {"a": cut(d)}}}, "'a' names two"),
        ({"model": lambda rng: rng.random(3)}, "must return a Draw"),
        ({"model": lambda rng: Draw([0.1, 0.2], [0, 1])}, "True or False"),
        ({"versus": "BH"}, "versus names 'BH'"),
        ({"grid": {"power": [1]}}, "two columns"),
        ({"grid": {"mean": []}}, "empty"),
        ({"replicates": 1}, "replicates"),
    ],
)
def test_mistakes_are_named(keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        simulate(**{"model": model, "procedures": {"cut": cut}, "replicates": 3, **keywords})


def test_gaussian_tests_have_the_correlation_asked_for():
    draw = gaussian_tests(np.random.default_rng(0), [0, 2], rho=0.4, size=40_000, tag="x")
    z = -ndtri(pickle.loads(pickle.dumps(draw)).pvalues)
    np.testing.assert_allclose(z.mean(axis=0), [0, 2], atol=0.03)
    np.testing.assert_allclose(np.cov(z.T), [[1, 0.4], [0.4, 1]], atol=0.03)
