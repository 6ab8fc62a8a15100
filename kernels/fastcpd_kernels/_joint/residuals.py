"""What the noise of each feature is fitted from. `sums` are running sums that end at zero."""

import numpy as np

from .._compiling.decorators import twinned


def _fill_variances_at_once(net: np.ndarray, out: np.ndarray) -> None:
    for octave in range(len(out)):
        half, stride = 1 << octave, max(1, (1 << octave) // 2)
        gaps = net[2 * half :: stride] - 2.0 * net[half:-half:stride] + net[: -2 * half : stride]
        out[octave] = (gaps * gaps).sum(axis=0) / (2.0 * half * len(gaps))


@twinned(_fill_variances_at_once)
def fill_variances(net: np.ndarray, out: np.ndarray) -> None:
    """Each feature's mean squared Haar coefficient, for the octaves of `out`."""
    for octave in range(len(out)):
        half, totals, count = 1 << octave, out[octave], 0
        for k in range(len(totals)):
            totals[k] = 0.0
        for t in range(0, len(net) - 2 * half, max(1, half // 2)):
            a, b, c = net[t], net[t + half], net[t + 2 * half]
            count += 1
            for k in range(len(totals)):
                totals[k] += (c[k] - 2.0 * b[k] + a[k]) ** 2
        for k in range(len(totals)):
            totals[k] /= 2.0 * half * count


def _remove_means_at_once(
    sums: np.ndarray, edges: np.ndarray, means: np.ndarray, net: np.ndarray
) -> None:
    owners = np.arange(len(means)).repeat(np.diff(edges))
    since = np.arange(len(owners)) - edges[owners]
    net[:-1], net[-1] = sums[:-1] - sums[edges[owners]] - since[:, None] * means[owners], 0.0


@twinned(_remove_means_at_once)
def remove_means(sums: np.ndarray, edges: np.ndarray, means: np.ndarray, net: np.ndarray) -> None:
    """Fill `net` with the running sums of the features less their `means` between `edges`."""
    for j in range(len(means)):
        first, mean = sums[edges[j]], means[j]
        for t in range(edges[j], edges[j + 1]):
            source, target, since = sums[t], net[t], t - edges[j]
            for k in range(len(mean)):
                target[k] = source[k] - first[k] - since * mean[k]
    for k in range(net.shape[1]):
        net[len(net) - 1, k] = 0.0


def _sum_roughness_at_once(net: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    out[0] = 0.0
    np.cumsum((net[2:] - 2.0 * net[1:-1] + net[:-2]) ** 2 * weights, axis=0, out=out[1:])


@twinned(_sum_roughness_at_once)
def sum_roughness(net: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """Running sums of the weighted squared differences of neighbours."""
    for k in range(len(weights)):
        out[0, k] = 0.0
    for t in range(len(out) - 1):
        a, b, c, before, after = net[t], net[t + 1], net[t + 2], out[t], out[t + 1]
        for k in range(len(weights)):
            after[k] = before[k] + (c[k] - 2.0 * b[k] + a[k]) ** 2 * weights[k]
