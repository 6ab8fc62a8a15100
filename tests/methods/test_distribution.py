import numpy as np
import pytest

import fastcpd
from benchmarks import signals
from benchmarks.labelled import table_indexes
from fastcpd.metrics import adjusted_rand


def points(x, **options):
    return fastcpd.detect(x, "distribution", **options).changepoints.tolist()


@pytest.mark.parametrize(
    "later",
    [
        lambda rng: rng.exponential(size=1500) - 1,
        lambda rng: rng.choice([-0.95, 0.95], 1500) + 0.31 * rng.standard_normal(1500),
        lambda rng: rng.standard_t(2.5, 1500) / 5**0.5,
    ],
    ids=["skewed", "two modes", "heavy tails"],
)
def test_a_change_that_keeps_the_mean_and_variance(later, rng):
    np.testing.assert_allclose(
        points(np.append(rng.standard_normal(1500), later(rng))), [1500], atol=60
    )


def test_a_dependence_with_no_correlation(rng):
    x = rng.standard_normal((4000, 2))
    x[2000:, 1] = x[2000:, 0] * rng.choice([-1, 1], 2000)
    np.testing.assert_allclose(points(x), [2000], atol=80)


def test_only_ranks_matter(rng):
    x = rng.standard_cauchy(800) + 2 * (np.arange(800) >= 300)
    assert points(x) == points(np.arctan(x)) == points(x**3) and abs(points(x)[0] - 300) <= 10


def test_the_rand_index_is_the_usual_one():
    assert adjusted_rand([2], [2], 6) == 1 and adjusted_rand([3], [2, 4], 6) == pytest.approx(
        8 / 33
    )


@pytest.mark.parametrize("case", signals.DISTRIBUTION_CASES)
def test_the_simulated_cases(case, rng):
    draws = [signals.DISTRIBUTION_CASES[case](rng) for _ in range(6)]
    assert np.mean([adjusted_rand(truth, points(x), len(x)) for x, truth in draws]) >= 0.95


def test_the_tables_of_classes(data):
    scores = table_indexes(data / "labelled/classes", points)
    assert (
        min(scores["iris"].mean(), scores["wine"].mean()) >= 0.95 and scores["glass"].mean() >= 0.75
    )


def test_a_switch_is_one_change(rng):
    x = np.column_stack([np.arange(1000) >= 600, rng.standard_normal((1000, 2))])
    result = fastcpd.detect(x, "distribution", alpha=0.005)
    assert points(x[:, 0]) == result.changepoints.tolist() == [600] and result.channels == ((0,),)


def test_related_channels_are_not_named_with_the_one_that_moved(rng):
    x = 0.3 * rng.standard_normal((1000, 4)) + rng.standard_normal((1000, 1))
    x[600:, 1] += 1
    assert fastcpd.detect(x, "distribution").channels == ((1,),)


def scores(count, severe, rng):
    """Nine related scores from 1 to 10, most of which are 1 in a mild case."""
    bad = rng.random((count, 1)) < severe
    raised = rng.integers(2, np.where(bad, 11, 5), (count, 9))
    return np.where(rng.random((count, 9)) < np.where(bad, 0.7, 0.12), raised, 1)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: np.where(rng.random(1000) < 0.03, rng.lognormal(3, 1, 1000), 0),
        lambda rng: rng.random((300, 20)) < 0.03,
        lambda rng: scores(450, 0.05, rng),
        lambda rng: rng.standard_normal((200, 2)).repeat(4, axis=0),
    ],
    ids=["refunds", "events", "scores", "held"],
)
def test_sparse_and_tied_columns_hold_the_level(draw, rng):
    assert sum(bool(points(draw(rng))) for _ in range(30)) <= 3


def test_tied_columns_beside_a_real_change_give_that_change_alone(rng):
    found = [points(np.vstack([scores(450, 0.05, rng), scores(240, 0.95, rng)])) for _ in range(20)]
    assert sum(len(own) == 1 and abs(own[0] - 450) <= 5 for own in found) >= 17
