"""Which channels took part in a change."""

import numpy as np

_SHARES = np.array([0.0, 0.03, 0.1, 0.3, 0.6, 1.0])  # Of the channels, besides one.
_SIZES = np.array([1.0, 1.5, 2.2, 3.2, 4.7, 7.0])  # Typical z of a channel that moved.
_SURE = 0.9


def moved_channels(squares: np.ndarray) -> tuple[int, ...]:
    """From each channel's squared z, those that very likely moved, strongest first.

    The share that moved and the size of their moves are unknown, and averaged over. So a z of 2.5
    counts where most channels show as much, and not beside one z of 15 among forty.
    """
    count, order = len(squares), np.argsort(-squares.round(6), kind="stable")
    z = np.sqrt(np.minimum(squares, 400.0))
    sizes = np.append(_SIZES, [10.0, 15.0])[:, None]
    spread = 1 + (0.35 * sizes) ** 2
    odds = np.exp(z * z / 2 - (z - sizes) ** 2 / (2 * spread))
    odds = (odds + np.exp(z * z / 2 - (z + sizes) ** 2 / (2 * spread))) / (2 * np.sqrt(spread))
    shares = np.clip(_SHARES, 0.2 / count, 1 - 0.2 / count)[:, None, None]
    either = shares * odds + 1 - shares
    logs = np.log(either).sum(axis=2)
    weights = np.exp(logs - logs.max())
    chances = (weights[..., None] * shares * odds / either).sum(axis=(0, 1)) / weights.sum()
    return tuple(order[: max(1, np.count_nonzero(chances > _SURE))].tolist())


def segment_moments(x: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each segment's length, as a column, and its channels' means and variances."""
    starts = np.append(0, places)
    lengths = np.diff(starts, append=len(x))
    means = np.add.reduceat(x, starts) / lengths[:, None]
    errors = x - means.repeat(lengths, axis=0)
    return lengths[:, None], means, np.add.reduceat(errors * errors, starts) / lengths[:, None]
