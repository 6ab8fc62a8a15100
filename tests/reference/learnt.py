"""A learnt model's features, from the samples of each window."""

import numpy as np

LAGS, SCALES = (1, 3, 9, 27), (1, 3, 9, 27, 81, 243, 729)


def _figures(x, start, stop):
    padded, t = np.pad(x, 27, "reflect"), np.arange(start, stop) + 27
    part, moves = (
        x[start:stop],
        [(padded[t] - padded[t - k], padded[t + k] - padded[t]) for k in LAGS],
    )
    skew = np.mean((part - part.mean()) ** 3) / (part.std() + 0.5 + abs(part.mean()) / 1000) ** 3
    shapes = [[np.abs(b - a).mean(), np.sign(b).mean(), (a * b < 0).mean()] for a, b in moves]
    return part.mean(), part.std(), skew, *np.transpose(shapes)


def _views(x, spread, start, cut, stop):
    mean, sd, skew, rough, rises, turns = zip(
        _figures(x, start, cut), _figures(x, cut, stop), strict=True
    )
    gap, finest = mean[1] - mean[0], [side[0] for side in rough]
    contrasts = [(b - a) / (a + b + 0.05) for a, b in (sd, *zip(*rough, strict=True))]
    shape = [skew[1] - skew[0], *(np.abs(b - a).sum() for a, b in (rises, turns))]
    level = [gap / (abs(gap) + sum(sd) + 0.05), gap]
    return [*contrasts, *level, *shape, min(finest), max(finest), max(sd) / spread]


def features(channels, spreads, cut, width):
    row, cells = [], channels.shape[1] // width
    for scale in SCALES:
        edges = width * np.array([max(cut - scale, 0), cut, min(cut + scale, cells)])
        views = np.array([_views(*pair, *edges) for pair in zip(channels, spreads, strict=True)])
        row += [*views.mean(axis=0), *np.abs(views).max(axis=0), *views[:, :2].ravel()]
    return row
