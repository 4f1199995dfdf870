"""Quasi-Newton ascent from several starts at once, so that one call evaluates them all."""

from collections.abc import Callable

import numpy as np

# f(points (count, size), the start that each descends from (count,)) -> values (count,)
Function = Callable[[np.ndarray, np.ndarray], np.ndarray]

_LONGEST_STEP = 0.35
_MAX_STEPS = 30


def ascend(
    function: Function,
    starts: np.ndarray,
    difference: float,
    tolerance: float,
    rival: float = -np.inf,
    slack: float = np.inf,
) -> tuple[np.ndarray, np.ndarray]:
    """The points (starts, size) that BFGS reaches, and their values, none below its start's.

    Gradients are forward differences over `difference`. A climb ends when it expects to gain
    less than `tolerance`, or cannot hope to come within `slack` of the best value so far, which
    may be a `rival` found elsewhere. The coordinates should vary on a scale of about 1.
    """
    count, size = starts.shape
    stencil = np.vstack([np.zeros(size), difference * np.eye(size)])

    def probe(points: np.ndarray, owners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        around = (points[:, None] + stencil).reshape(-1, size)
        values = function(around, np.repeat(owners, size + 1)).reshape(-1, size + 1)
        return values[:, 0], (values[:, 1:] - values[:, :1]) / difference

    points = starts.astype(float)
    values, gradients = probe(points, np.arange(count))
    # An optimistic first guess of the inverse curvature keeps flat directions from ending a climb.
    inverses = np.tile(4 * np.eye(size), (count, 1, 1))
    reach = np.full(count, _LONGEST_STEP / 2)
    for step in range(_MAX_STEPS):
        moves = np.einsum("sij,sj->si", inverses, gradients)
        lengths = np.linalg.norm(moves, axis=1) + 1e-300
        # Four times what the quadratic model predicts; its curvature is a guess at first.
        hopes = values + 2 * np.einsum("si,si->s", moves, gradients) if step > 1 else np.inf
        moves *= np.minimum(reach / lengths, 1)[:, None]
        promising = np.einsum("si,si->s", moves, gradients) > 2 * tolerance
        promising &= hopes >= max(values.max(), rival) - slack
        active = np.flatnonzero(promising & (reach > difference / 2))
        if not active.size:
            break
        new_values, new_gradients = probe(points[active] + moves[active], active)
        for start, value, gradient in zip(active, new_values, new_gradients, strict=True):
            move, length = moves[start], min(lengths[start], reach[start])
            inverses[start] = _updated(inverses[start], move, gradients[start] - gradient)
            if value > values[start]:
                points[start] += move
                values[start], gradients[start] = value, gradient
                reach[start] = min(max(reach[start], 2 * length), _LONGEST_STEP)
            else:
                reach[start] = length / 2
    return points, values


def _updated(inverse: np.ndarray, move: np.ndarray, change: np.ndarray) -> np.ndarray:
    """The BFGS update; where the function is not concave, longer steps instead."""
    curvature = move @ change
    if curvature <= 1e-12:
        return 2 * inverse
    projector = np.eye(move.size) - move[:, None] * change / curvature
    return projector @ inverse @ projector.T + move[:, None] * move / curvature
