"""Maximum-likelihood fits of the model family, by Nelder and Mead's simplex."""

import numpy as np

from .._compiling.decorators import allocating_kernel, kernel
from .likelihood import CELL_ROWS, deviance, lay_out
from .models import regressor_count, shape_count

_FIRST_STEP = 0.3
_STEPS_PER_DIMENSION = 400


@kernel
def _move(points: np.ndarray, target: int, origin: int, through: int, factor: float) -> None:
    for i in range(points.shape[1]):
        points[target, i] = points[origin, i] + factor * (points[through, i] - points[origin, i])


@allocating_kernel
def _fit(
    x: np.ndarray,
    model: np.ndarray,
    tolerance: float,
    room: tuple[np.ndarray, np.ndarray],
    out: np.ndarray,
) -> float:
    size = shape_count(model[0], model[1], model[3])
    centre, trial, further = size + 1, size + 2, size + 3
    points, values = np.zeros((size + 4, size)), np.zeros(size + 1)
    for vertex in range(size + 1):
        if vertex:
            points[vertex, vertex - 1] = _FIRST_STEP
        values[vertex] = deviance(x, model, points[vertex], room, out)
    best = 0
    for _ in range(_STEPS_PER_DIMENSION * size):
        best = worst = 0
        for vertex in range(size + 1):
            best = vertex if values[vertex] < values[best] else best
            worst = vertex if values[vertex] >= values[worst] else worst
        runner_up, width = values[best], 0.0
        for i in range(size):
            points[centre, i] = 0.0
        for vertex in range(size + 1):
            for i in range(size):
                width = max(width, abs(points[vertex, i] - points[best, i]))
                points[centre, i] += 0.0 if vertex == worst else points[vertex, i] / size
            runner_up = runner_up if vertex == worst else max(runner_up, values[vertex])
        if width < tolerance:
            break
        _move(points, trial, centre, worst, -1.0)
        value = deviance(x, model, points[trial], room, out)
        if value < values[best] or value >= runner_up:
            factor = -2.0 if value < values[best] else -0.5 if value < values[worst] else 0.5
            _move(points, further, centre, worst, factor)
            other = deviance(x, model, points[further], room, out)
            if other < value:
                value = other
                _move(points, trial, further, further, 0.0)
        if value < values[worst]:
            values[worst] = value
            _move(points, worst, trial, trial, 0.0)
        else:
            for vertex in range(size + 1):
                _move(points, vertex, best, vertex, 0.5)
                values[vertex] = deviance(x, model, points[vertex], room, out)
    return deviance(x, model, points[best], room, out)


@allocating_kernel
def fit_models(
    rows: np.ndarray, models: np.ndarray, tolerance: float, deviances: np.ndarray, fits: np.ndarray
) -> None:
    """Fit each model to each row, to within `tolerance` in shape.

    `deviances` is rows × models, and `fits` rows × models × parameters, in `deviance`'s layout.
    """
    for which in range(len(models)):
        model = models[which]
        size = regressor_count(model[0], model[1]) + 1
        room = np.empty((size + 1, rows.shape[1] + 1)), np.zeros((CELL_ROWS, size * size))
        for row in range(len(rows)):
            lay_out(rows[row], model, *room)
            deviances[row, which] = _fit(rows[row], model, tolerance, room, fits[row, which])
