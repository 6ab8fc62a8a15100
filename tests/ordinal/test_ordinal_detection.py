import numpy as np
import pytest

import fastcpd
from benchmarks.signals import NOISES
from fastcpd import simulate
from tests.helpers import alarm_rate, hit_rate


def test_the_ecg_onset_is_the_strongest_of_few_changes(ecg):
    result = fastcpd.detect(ecg, "ordinal")
    assert len(result.changepoints) <= 4
    assert abs(result.changepoints[result.pvalues.argmin()] - 8541) <= 250
    assert abs(fastcpd.detect(ecg, "ordinal", n_changes=1).changepoints[0] - 8541) <= 250


@pytest.mark.parametrize("number", [1, 3])
def test_the_thesis_examples_are_found(number):
    rows = simulate.thesis_example(number, size=100, seed=number)
    assert hit_rate(rows, "ordinal", rows.shape[1] // 2, rows.shape[1] // 20) >= 0.9


@pytest.mark.parametrize("noise", ["white", "AR(1) 0.9", "fGn 0.8", "rounded", "noisy sine"])
def test_false_alarms_are_few(noise, rng):
    assert alarm_rate(NOISES[noise](4096, 400, rng), "ordinal") <= 0.08


def test_several_changes_are_placed_to_within_a_few_samples(rng):
    chaos = simulate.thesis_example(1, 20_000, seed=0)
    x = np.concatenate([chaos[:1501], rng.random(2000), chaos[2000:3234], rng.random(3000)])
    np.testing.assert_allclose(
        fastcpd.detect(x, "ordinal").changepoints, [1501, 3501, 4735], atol=12
    )


def test_a_high_order_sees_the_third_iterate_of_the_logistic_map():
    x = simulate.thesis_example(6, abrupt=True, iterations=3, seed=0)
    np.testing.assert_allclose(
        fastcpd.detect(x, "ordinal", order=6).changepoints, [50_000], atol=500
    )
