import json

import numpy as np
import pytest

import fastcpd
from benchmarks.signals import CHANGES, NOISES
from fastcpd import metrics, simulate
from tests.helpers import alarm_rate


@pytest.mark.parametrize(
    "noise", ["white", "Student-t(5)", "AR(1) 0.7", "fGn 0.8", "ARCH(1) 0.3", "Poisson"]
)
def test_false_alarms_are_few(noise, rng):
    assert alarm_rate(NOISES[noise](2000, 600, rng), "auto") <= 0.08


@pytest.mark.parametrize("kind", CHANGES)
def test_each_kind_is_found_once_and_labelled(kind, rng):
    results = fastcpd.detect_many(CHANGES[kind](2000, 800, 200, rng))
    assert (
        np.mean([own.kinds == (kind,) and abs(own.changepoints[0] - 800) <= 100 for own in results])
        >= 0.85
    )


def test_changes_of_three_kinds_in_one_series(rng):
    parts = [
        rng.standard_normal(1000),
        3 + rng.standard_normal(1000),
        3 + 3 * rng.standard_normal(1000),
    ]
    result = fastcpd.detect(
        np.concatenate([*parts, 3 + 1.8 * simulate.arfima(1000, ar=[-0.8], seed=rng)])
    )
    assert result.kinds == ("level", "variance", "dynamics")
    np.testing.assert_allclose(result.changepoints, [1000, 2000, 3000], atol=30)


def test_a_joint_change_of_level_and_variance_is_one_event(rng):
    x = np.append(rng.standard_normal(900), 5 + 3 * rng.standard_normal(700))
    np.testing.assert_allclose(fastcpd.detect(x).changepoints, [900], atol=5)


def test_the_nile_changes_once_and_the_result_explains_itself(nile):
    result = fastcpd.detect(nile)
    assert result.labels.tolist() == [1899]
    assert "Noise: white" in repr(result) and "level, mean 1098 -> 850" in repr(result)


def test_the_ecg_and_example_6(ecg):
    assert np.abs(fastcpd.detect(ecg).changepoints - 8541).min() <= 250
    found = fastcpd.detect(simulate.thesis_example(6, abrupt=True, seed=0)).changepoints
    np.testing.assert_allclose(found, [50_000], atol=1000)


def test_a_wandering_series_gets_descriptive_breaks_and_a_suggestion(rng):
    result = fastcpd.detect(np.exp(np.cumsum(0.002 + 0.03 * rng.standard_normal(2000))))
    assert len(result.changepoints) and np.isnan(result.pvalues).all()
    assert "no p-value" in repr(result) and "log-returns" in repr(result)
    json.dumps(result.to_dict(), allow_nan=False)


def test_a_noisy_line_is_a_trend_without_breaks(rng):
    result = fastcpd.detect(np.linspace(0, 8, 500) + rng.standard_normal(500))
    assert "follows a trend" in repr(result) and not len(result.changepoints)


def test_the_figures_of_a_change_agree_with_its_verdict(ecg, rng):
    changes = fastcpd.detect(ecg).to_frame()
    assert (abs(changes["after"] / changes["before"] - 1) > 0.1).all()
    # The segments' means rise here, and the step is down.
    falling = fastcpd.detect(
        0.2 * np.arange(300) - 9 * (np.arange(300) >= 150) + rng.standard_normal(300)
    )
    assert falling.segments["mean"].is_monotonic_increasing and "(down by" in repr(falling)


def test_fifteen_points_get_an_answer(rng):
    x = simulate.add_shifts(rng.standard_normal(15), {8: 10})
    assert fastcpd.detect(x).changepoints.tolist() == [8]


def test_the_scores_match_the_benchmarks_own_examples():
    assert metrics.f1([[], [10], [50]], [10]) == pytest.approx(0.90909, abs=1e-5)
    assert metrics.covering({"a": [], "b": [10], "c": [40]}, [10], 45) == pytest.approx(
        0.795414, abs=1e-6
    )
    assert metrics.f1([10, 12], [11]) == pytest.approx(0.8)
    assert metrics.location_error([10, 50], [7, 14, 90]).tolist() == [-3, -36]
    assert np.isnan(metrics.location_error([10], [])).all()
