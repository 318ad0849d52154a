"""What a reader is told about their implementation."""

import numpy as np
import pytest

import wfdrlib as wf
from wfdrlib import lessons


def bh(p, alpha):
    return wf.bh(p, alpha=alpha)


def step_up(p, alpha):
    passing = [t for r, t in enumerate(sorted(p), 1) if t * p.size / r <= alpha]
    return p <= max(passing, default=0)


def no_stepping(p, alpha):
    return p <= alpha * (p[:, None] >= p).sum(axis=1) / p.size


def sorts_its_input(p, alpha):
    p.sort()
    return step_up(p, alpha)


def test_a_correct_program_agrees_however_it_rounds(capsys):
    lessons.check(step_up, bh)
    assert capsys.readouterr().out == "Yours agrees with ours on all 200 studies.\n"


@pytest.mark.parametrize("wrong", [no_stepping, sorts_its_input])
def test_a_wrong_one_is_shown_a_small_study_on_which_it_is_wrong(wrong, capsys):
    lessons.check(wrong, bh)
    verdict, level, _, *rows = capsys.readouterr().out.splitlines()
    assert verdict == "Yours differs from ours on this study."
    _, p, yours, ours = np.array([row.split() for row in rows]).T
    p, alpha = p.astype(float), float(level.removeprefix("alpha = "))
    assert p.size <= 6
    assert list(ours == "True") == list(bh(p, alpha).rejected)
    assert list(yours == "True") == list(wrong(p, alpha)) != list(ours == "True")


@pytest.mark.parametrize("answer", [None, 1, ([True, False], 0.1), ["a", "b"]])
def test_an_answer_of_another_kind_is_told_what_to_return(answer, capsys):
    lessons.check(lambda p, alpha: answer, bh)
    assert "It should return an array of True or False of shape (2,)." in capsys.readouterr().out


def test_numbers_are_compared_up_to_rounding(capsys):
    def study(rng, m):
        return {"w": rng.random(m)}

    lessons.check(lambda w: w * w.size / w.sum(), lambda w: w / w.mean(), study)
    lessons.check(lambda w: w / w.sum(), lambda w: w / w.mean(), study)
    assert [line[:12] for line in capsys.readouterr().out.splitlines()[:2]] == [
        "Yours agrees",
        "Yours differ",
    ]


def test_an_error_comes_with_the_study_that_caused_it(capsys):
    with pytest.raises(ValueError, match="zero-size"):
        lessons.check(lambda p, alpha: step_up(p, alpha) & (p[p < alpha].max() > 0), bh)
    assert "Yours raises an error on this study.\nalpha = " in capsys.readouterr().out
