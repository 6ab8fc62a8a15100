import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastcpd
from fastcpd._methods.shape import links
from fastcpd._model.noise.octaves import Fit
from fastcpd._model.noise.tables import noise_tables
from fastcpd.simulate._long_memory import fgn_autocovariance
from fastcpd_kernels._compiling.kernel import running_as
from fastcpd_kernels._joint.features import ALONE, sum_products
from fastcpd_kernels._joint.pvalues import GROUP, fill_precisions
from fastcpd_kernels._joint.residuals import fill_variances, remove_means
from fastcpd_kernels._shape.neighbours import POINTS
from fastcpd_kernels._shape.split import WORK_ROWS, best_split
from tests.reference import joint as reference

either_way = pytest.mark.parametrize("way", ["python", "compiled"])


@either_way
def test_haar_variances_net_of_means(way, rng):
    x, edges = rng.standard_normal((203, 3)), np.array([0, 50, 57, 203])
    parts = np.split(x, edges[1:-1])
    sums = np.vstack([np.zeros(3), x.cumsum(axis=0)])
    net, variances = np.empty_like(sums), np.empty((7, 3))
    with running_as(way):
        remove_means(sums, edges, np.array([own.mean(axis=0) for own in parts]), net)
        fill_variances(net, variances)
    residuals = np.vstack([own - own.mean(axis=0) for own in parts])
    np.testing.assert_allclose(variances, reference.haar_variances(residuals, 7))


@either_way
def test_block_sums_of_products(way, rng):
    x, out = rng.standard_normal((3, 500)), np.empty((70, 3))
    with running_as(way):
        sum_products(x, np.array([[2, ALONE, 0], [0, 1, 0], [1, 1, 1]]), 5, 7, out)
    expected = np.stack([x[2, 5:495], (x[0] * x[1])[5:495], x[1, 5:495] * x[1, 6:496]], axis=1)
    np.testing.assert_allclose(out, expected.reshape(70, 7, 3).sum(axis=1))


@pytest.mark.parametrize(("hurst", "most"), [(0.5, 1.001), (0.8, 1.25)])
@pytest.mark.parametrize(("left", "right"), [(8, 8), (5, 90), (100, 37), (3, 400)])
def test_a_contrasts_variance_is_right_or_a_little_high(hurst, most, left, right):
    logs = np.log((4 - 4**hurst) / 2 * 2.0 ** (np.arange(20) * (2 * hurst - 1)))[None]
    fit = Fit(logs, 0 * logs, np.zeros(1), np.zeros(1))
    noise = noise_tables(fit, np.ones((1, 1)), np.ones((1, 1, 3)), np.empty(0, GROUP), np.ones(1))
    fill_precisions(noise, left, right, precision := np.empty(1))
    exact = reference.contrast_variance(lambda lags: fgn_autocovariance(lags, hurst), left, right)
    assert 0.96 <= 1 / precision[0] / exact <= most


@either_way
def test_neighbours_are_the_nearest_blocks(way, rng):
    starts = np.arange(30 * 9).reshape(30, 9)
    with running_as(way):
        table = links._table(rng.standard_normal(270).round(), 10, 1.0, starts)
        homes = np.arange(30)
        found = links._neighbours(table, table[homes, 4, :POINTS], homes, 1)
    for home, blocks in enumerate(found):
        distances = reference.nearest_blocks(table[..., :POINTS], table[home, 4, :POINTS], home, 1)
        assert distances[blocks].tolist() == np.sort(distances)[:6].tolist()


@either_way
def test_links_are_centred_by_least_squares(way, rng):
    counts = rng.poisson(1, (60, 60)) + 3.0 * np.outer(np.arange(60) < 25, np.arange(60) < 25)
    counts = np.triu(counts, 2)
    counts, centred = counts + counts.T, np.empty((60, 60))
    with running_as(way):
        split, *_ = best_split(counts, 5, 55, 1, 8, 52, centred, np.empty((WORK_ROWS, 60)))
    expected = reference.centred_links(counts[5:55, 5:55], 1)
    np.testing.assert_allclose(centred[:50, :50], expected, atol=1e-3)
    assert split == 25


@pytest.mark.parametrize("method", ["auto", "distribution", "pelt"])
@settings(max_examples=5)
@given(st.integers(0, 2**32), st.integers(2, 4))
def test_python_and_compiled_kernels_agree_on_channels(method, seed, count):
    x = np.random.default_rng(seed).standard_normal((200, count))
    x[70:, 0] += 2
    x[140:, 1] *= 4
    results = []
    for way in ("python", "compiled"):
        with running_as(way):
            results.append(fastcpd.detect(x, method))
    slow, fast = results
    assert (
        slow.changepoints.tolist() == fast.changepoints.tolist() and slow.channels == fast.channels
    )
    np.testing.assert_allclose(slow.pvalues, fast.pvalues, rtol=0, atol=1e-6)
