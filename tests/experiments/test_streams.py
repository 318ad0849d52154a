"""A setting's studies follow from the seed and its values, and from no other random numbers."""

import random
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wfdrlib as wf
from wfdrlib.experiments import Draw, Run, gaussian_tests, simulate

MEANS = [0] * 16 + [2.5] * 4
BH = {"BH": lambda draw: wf.bh(draw.pvalues)}
SHARED = np.random.default_rng(1)


def model(rng, mean=2.0, **_):
    return gaussian_tests(rng, [0] * 15 + [mean] * 5)


def first_pvalue(grid, **keywords):
    """A mean that differs whenever the studies do."""
    measures = {"p": lambda draw, _: draw.pvalues[0]}
    return simulate(model, BH, grid, **{"replicates": 5, "measures": measures} | keywords).p


def test_a_grid_can_be_split_reordered_and_extended():
    procedures = BH | {"coin": lambda draw: draw.rng.random(20) < 0.2}
    whole = simulate(model, procedures, {"mean": [1, 2, 3], "tag": "a"}, replicates=150)
    parts = [
        simulate(model, procedures, {"tag": "a", "mean": means}, replicates=150)
        for means in ([3, 1], [2])
    ]
    joined = pd.concat(parts).sort_values(["mean", "procedure"], ignore_index=True)
    pd.testing.assert_frame_equal(joined[whole.columns], whole, rtol=1e-12)


def test_more_replicates_continue_the_same_studies(tmp_path):
    for count in (10, 30):
        simulate(model, BH, replicates=count, per_study=tmp_path / f"{count}.parquet")
    few, many = (pd.read_parquet(tmp_path / f"{count}.parquet") for count in (10, 30))
    pd.testing.assert_frame_equal(few, many[:10])


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (2, np.float64(2)),
        (0.1 + 0.2, 0.3),
        (1 / 3, 0.3333333),  # as a saved table has it
        ((0.7, 1), np.array([0.7, 1.0])),
        ({"a": 1, "b": 2}, {"b": 2, "a": 1}),
        (lambda: 0, lambda: 0),  # whose addresses differ, as they do from run to run
    ],
)
def test_two_forms_of_one_value_give_the_same_studies(first, second):
    assert first_pvalue([{"x": first}])[0] == first_pvalue([{"x": second}])[0]


def test_different_settings_and_seeds_share_no_studies():
    values = [20270101, 20270102, "1", 1, 1.00001, None, (1,), [1, 2], lambda: 0, lambda: 1]
    grid = [{"x": value} for value in values] + [{"y": 1}]
    found = pd.concat(first_pvalue(grid, seed=seed) for seed in (0, 1))
    assert found.is_unique


def test_the_parts_of_a_run_do_not_borrow_the_next_seed():
    def studies(seed):
        seen = set()
        note = {"note": lambda draw: seen.add(draw.pvalues[0]) or draw.pvalues < 0}
        Run("nb", seed=seed).simulate(model, note, {"x": [3, 4]}, replicates=lambda s: s["x"])
        return seen

    assert len(studies(0) | studies(1)) == 14


def test_a_table_is_a_grid():
    table = simulate(model, BH, {"mean": [0.1 + 0.2, 2], "n": [1, 2]}, replicates=5)
    for grid in (table[["mean", "n"]], table.set_index("mean")[["n"]]):
        pd.testing.assert_frame_equal(simulate(model, BH, grid, replicates=5), table)


class Opaque:
    def __repr__(self):
        return "Opaque(...)"


def test_a_repeated_setting_is_refused():
    assert first_pvalue({"x": [Opaque(), Opaque()]}).is_unique
    with pytest.raises(ValueError, match="twice"):
        simulate(model, BH, {"mean": [1, 2, 1.0]})


def with_global_seed(rng):
    return Draw(np.random.rand(20), np.ones(20, bool))  # noqa: NPY002


def outside_if_correlated(rng, rho):
    return gaussian_tests(rng, np.add(MEANS, SHARED.normal() if rho else 0))


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize(
    ("bad", "grid"),
    [
        (lambda rng: gaussian_tests(SHARED, MEANS), None),
        (lambda rng: gaussian_tests(np.random.default_rng(), MEANS), None),
        (lambda rng: gaussian_tests(rng, np.add(MEANS, random.random())), None),
        (lambda rng: gaussian_tests(rng, MEANS, covariate=SHARED.random(20)), None),
        (with_global_seed, None),
        (outside_if_correlated, {"rho": [0, 0.5]}),
    ],
)
def test_a_model_with_other_random_numbers_is_refused(bad, grid, n_jobs):
    with pytest.raises(ValueError, match=r"^the model takes random numbers from outside rng"):
        simulate(bad, BH, grid, n_jobs=n_jobs)


def test_a_model_that_seeds_itself_is_refused():
    with pytest.raises(ValueError, match="takes no random numbers from the rng"):
        simulate(lambda rng: gaussian_tests(np.random.default_rng(1), MEANS), BH)


@pytest.mark.parametrize(
    "bad",
    [
        lambda draw: np.full(20, SHARED.random() < 1e-9),  # whose two runs agree
        lambda draw: np.full(20, np.random.rand() < 1e-9),  # noqa: NPY002
        lambda draw: np.random.default_rng().random(20) < 0.5,
        lambda draw: SHARED.random(20) < 0.5 if draw.z.max() > 50 else None,  # joins in later
    ],
)
def test_a_procedure_with_other_random_numbers_is_refused(bad):
    with pytest.raises(ValueError, match=r"^procedure 'mine' takes .* outside draw\.rng"):
        simulate(model, BH | {"mine": bad}, {"mean": [1, 100]})


def test_a_generator_at_the_top_of_a_readers_file_is_refused(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    Path(tmp_path, "mine.py").write_text(
        "import numpy as np\nrng = np.random.default_rng(0)\n"
        "PROCEDURES = {'mine': lambda draw, alpha: draw.pvalues < alpha + 1e-9 * rng.random()}"
    )
    run = Run("nb", extra_procedures=tmp_path / "mine.py")
    with pytest.raises(ValueError, match="'mine' takes random numbers"):
        run.simulate(model, BH, extras=True, alpha=0.1)


def seeds_the_global_generator_from_rng(rng):
    np.random.seed(rng.integers(2**32))  # noqa: NPY002
    return with_global_seed(rng)


@pytest.mark.parametrize(
    "good", [seeds_the_global_generator_from_rng, lambda rng: model(rng.spawn(1)[0])]
)
def test_generators_that_follow_from_rng_are_allowed(good):
    fixed = {"folds": lambda draw: wf.cross_addow(draw.pvalues, np.arange(20) % 2, rng=0)}
    one, two = (simulate(good, BH | fixed, replicates=70, n_jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)


def test_a_generator_that_another_thread_uses_is_not_blamed():
    done = threading.Event()

    def work():
        while not done.is_set():
            SHARED.random(1000)

    threading.Thread(target=work).start()
    try:
        assert simulate(model, BH, {"mean": [1, 2, 3]}, replicates=2).shape[0] == 3
    finally:
        done.set()
