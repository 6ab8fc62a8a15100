"""The joint tests' and the shape test's figures, by loops over their definitions."""

import numpy as np


def haar_variances(features, octaves):
    """Octaves × features, from pairs of windows that start every quarter of their joint length."""
    table = []
    for half in 2 ** np.arange(octaves):
        starts = range(0, len(features) - 2 * half + 1, max(1, half // 2))
        gaps = [
            features[t + half : t + 2 * half].sum(axis=0) - features[t : t + half].sum(axis=0)
            for t in starts
        ]
        table.append(np.mean(np.square(gaps), axis=0) / (2 * half))
    return np.array(table)


def contrast_variance(autocovariance, left, right):
    """Of the mean of `right` samples less that of the `left` before them."""
    weights = np.repeat([-1 / left, 1 / right], [left, right])
    lags = np.abs(np.subtract.outer(np.arange(left + right), np.arange(left + right)))
    return weights @ autocovariance(lags) @ weights


def nearest_blocks(table, query, home, band):
    """Each block's least squared distance to `query`; infinite within `band` of `home`."""
    return np.array(
        [
            min(((own - query) ** 2).sum() for own in block) if abs(j - home) > band else np.inf
            for j, block in enumerate(table.astype(float))
        ]
    )


def centred_links(links, band):
    """What least squares leaves of the cells beyond `band`, after an effect for each block."""
    cells = np.argwhere(np.abs(np.subtract.outer(*[np.arange(len(links))] * 2)) > band)
    design, values = np.eye(len(links))[cells].sum(axis=1), links[tuple(cells.T)]
    centred = np.zeros_like(links)
    centred[tuple(cells.T)] = values - design @ np.linalg.lstsq(design, values)[0]
    return centred
