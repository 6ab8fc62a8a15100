"""The searches over intervals, by least squares and by recursion as their papers give them."""

import numpy as np


def squared_error(x, places, lines):
    t = np.arange(len(x))
    columns = [np.maximum(t - place, 0) if lines else t >= place for place in places]
    design = np.column_stack([t**0, *[t] * lines, *columns]).astype(float)
    return ((x - design @ np.linalg.lstsq(design, x, rcond=None)[0]) ** 2).sum()


def best_split(x, start, stop, least, lines):
    """Its gain and its place."""
    part, places = x[start:stop], range(least, stop - start - least + 1)
    gains = [squared_error(part, [], lines) - squared_error(part, [at], lines) for at in places]
    return max(gains), start + places[np.argmax(gains)]


def split(x, intervals, threshold, least=1, lines=False, narrowest=False):
    """By the narrowest interval over the threshold, or the strongest, or the whole segment."""
    best = {(a, b): best_split(x, a, b, least, lines) for a, b in intervals}

    def within(start, stop):
        inside = {(a, b): own for (a, b), own in best.items() if start <= a and b <= stop}
        if not narrowest and stop - start >= 2 * least:
            inside[start, stop] = best_split(x, start, stop, least, lines)
        over = [
            ((b - a) * narrowest, -gain, place)
            for (a, b), (gain, place) in inside.items()
            if gain > threshold
        ]
        if not over:
            return []
        place = min(over)[2]
        return [*within(start, place), place, *within(place, stop)]

    return within(0, len(x))


def criterion(x, places, lines=False):
    n = len(x)
    return n / 2 * np.log(squared_error(x, places, lines)) + len(places) * np.log(n) ** 1.01


def noise_variance(x, lines=False):
    moves = np.sort(np.abs(np.diff(x, 1 + lines)))
    return (moves[len(moves) // 2] / 0.6744897501960817) ** 2 / (6 if lines else 2)


def mosum(x, widths, alpha):
    n, found = len(x), []
    for width in widths:
        log, z = np.log(n / width), np.zeros(n)
        for at in range(1, n):
            before, after = x[max(at - width, 0) : at], x[at : at + width]
            error = noise_variance(x) * (1 / len(before) + 1 / len(after))
            z[at] = abs(before.mean() - after.mean()) / np.sqrt(error)
        b = 2 * log + np.log(log) / 2 + np.log(3 / 2) - np.log(np.pi) / 2
        cut = (b - np.log(np.log(1 / np.sqrt(1 - alpha / len(widths))))) / np.sqrt(2 * log)
        reach = round(0.4 * width)
        for at in np.argsort(-z):
            highest = z[at] == z[max(at - reach, 0) : at + reach + 1].max()
            if z[at] > cut and highest and all(abs(at - other) >= reach for other in found):
                found.append(at)
    return sorted(found)
