"""Least-squares parameters and the BIC of a tree, for every region in one pass."""

from collections.abc import Sequence
from math import inf, log, pi
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

from mdl_jax.formula.interpreter import Array, Program
from mdl_jax.formula.trees import Tree

RESOLUTION = 1e-6
"""Residuals below this count as equal, or rounding error would rank the exact formulas."""

_MAX_EVALUATIONS = 25
_TOLERANCE_NATS = 0.01


class Observations(NamedTuple):
    """One region's training days: the variables T and C, and the exponent n to explain."""

    tested: Array
    cases: Array
    exponent: Array


def bic(squared_error: float, days: int, parameters: int) -> float:
    """The BIC under Gaussian noise, whose variance counts as one more parameter."""
    variance = max(squared_error / days, RESOLUTION**2)
    return (parameters + 1) * log(days) + days * log(2 * pi * variance) + days


class Fitter:
    """Fits trees to regions laid end to end, each region with its own parameters."""

    def __init__(self, regions: Sequence[Observations]) -> None:
        self.days = [len(region.exponent) for region in regions]
        self._tested, self._cases, self._exponent = map(np.concatenate, zip(*regions, strict=True))
        self._repeats = np.array(self.days)
        self._firsts = np.cumsum(self.days) - self._repeats
        self._slices = [
            slice(a, a + n) for a, n in zip(self._firsts.tolist(), self.days, strict=True)
        ]

    def data_nats(self, squared_errors: Sequence[float], parameters: int) -> float:
        """Half the sum of the regions' BIC."""
        pairs = zip(squared_errors, self.days, strict=True)
        return sum(bic(error, days, parameters) for error, days in pairs) / 2

    def fit(self, tree: Tree, starts: Array) -> tuple[Array, list[float]]:
        """Descend from each region's best of `starts` (parameter, start, region).

        Returns the parameters (parameter, region) and the regions' squared errors, which are
        infinite if the tree is undefined on some training day.
        """
        program = Program(tree, self._tested, self._cases)
        residuals = np.atleast_2d(program(starts.repeat(self._repeats, axis=2)) - self._exponent)
        errors = np.fmin(np.add.reduceat(residuals * residuals, self._firsts, axis=1), inf)
        lowest = errors.min(axis=0).tolist()
        parameters = starts[:, errors.argmin(axis=0), np.arange(len(self.days))]
        if len(starts) == 0 or inf in lowest:
            return parameters, lowest
        return self._levenberg_marquardt(program, parameters, lowest)

    def _levenberg_marquardt(
        self, program: Program, best: Array, errors: list[float]
    ) -> tuple[Array, list[float]]:
        # SciPy's solvers take one region a call, and their set-up outlasts most of these fits.
        count = len(best)
        rows = np.empty((count + 1, len(self._exponent)))
        jacobian, residual = rows[:count], rows[count]
        blocks = [rows[:, days] for days in self._slices]
        identity = np.eye(count)
        trial = best.copy()
        damping = [1e-8] * len(errors)
        normal: dict[int, tuple[Array, Array, Array]] = {}
        active = list(range(len(errors)))
        for _ in range(_MAX_EVALUATIONS):
            np.subtract(self._exponent, program(trial.repeat(self._repeats, axis=1)), out=residual)
            program.jacobian(jacobian)
            unfinished = []
            for region in active:
                gram = blocks[region].dot(blocks[region].T)
                error = gram.item(-1)
                if error < errors[region] or region not in normal:
                    best[:, region], errors[region] = trial[:, region], error
                    curvature = gram[:count, :count]
                    normal[region] = curvature, gram[count, :count], (curvature + 1e-150) * identity
                    damping[region] = max(damping[region] / 10, 1e-12)
                else:
                    damping[region] = max(damping[region] * 10, 1e-4)
                curvature, slope, scale = normal[region]
                _, step, failed = dposv(curvature + damping[region] * scale, slope)
                days = self.days[region]
                promised = days / 2 * step.dot(slope)
                noise = max(errors[region], days * RESOLUTION**2)
                if not failed and promised > _TOLERANCE_NATS * noise:
                    trial[:, region] = best[:, region] + step
                    unfinished.append(region)
            if not (active := unfinished):
                break
        return best, errors
