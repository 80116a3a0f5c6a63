"""A small layer over HiGHS: build a minimisation from arrays of variable numbers, and solve it."""

import time
from typing import NamedTuple

import highspy
import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from ...core.problem import Floats, Ints
from ..control import Control


class Outcome(NamedTuple):
    values: Floats | None  # the best solution found
    bound: float  # infinite if there is provably no solution


class Model:
    def __init__(self) -> None:
        self._upper: list[float] = []
        self._is_whole: list[bool] = []
        self._limits: list[Floats] = []
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        self._row_count = 0

    def variables(self, *shape: int, upper: float = 1.0, whole: bool = False) -> Ints:
        """Add variables between 0 and `upper`, and give their numbers."""
        first, count = len(self._upper), int(np.prod(shape))
        self._upper += [upper] * count
        self._is_whole += [whole] * count
        return np.arange(first, first + count).reshape(shape)

    def at_most(self, limit: ArrayLike, *terms: tuple[ArrayLike, Ints]) -> None:
        """Add one row per element of the broadcast terms: the sum of coefficient x variable is at most `limit`."""
        shape = np.broadcast_shapes(*(variables.shape for _, variables in terms))
        row = np.arange(np.prod(shape)).reshape(shape)
        self.sums_at_most(np.broadcast_to(limit, shape).ravel(), *((row, *term) for term in terms))

    def sums_at_most(self, limits: ArrayLike, *terms: tuple[ArrayLike, ArrayLike, Ints]) -> None:
        """Add one row per limit. Each term gives the row, coefficient and variable of its entries."""
        for term in terms:
            row, coefficient, variable = (array.ravel() for array in np.broadcast_arrays(*term))
            self._entries.append((row + self._row_count, variable, coefficient.astype(np.float64)))
        self._limits.append(np.asarray(limits, np.float64))
        self._row_count += len(self._limits[-1])

    def minimise(self, variable: int, control: Control, node_limit: int | None) -> Outcome:
        highs = highspy.Highs()
        options = {
            "output_flag": False,
            "threads": 1,  # the default counts the machine's cores, not those a batch system granted
            "mip_rel_gap": 0.0,
            "time_limit": max(0.0, control.deadline - time.monotonic()),
            "mip_max_nodes": node_limit or 2**31 - 1,
        }
        for name, value in options.items():
            highs.setOptionValue(name, value)
        highs.passModel(self._program(variable))
        for event in (highs.cbMipInterrupt, highs.cbSimplexInterrupt, highs.cbIpmInterrupt):
            event.subscribe(lambda asked: asked.interrupt(control.should_stop()))
        highs.run()

        status, info = highs.getModelStatus(), highs.getInfo()
        if status == highspy.HighsModelStatus.kInfeasible:
            return Outcome(None, np.inf)
        if status == highspy.HighsModelStatus.kTimeLimit:
            control.stopped = control.stopped or "time_limit"
        has_solution = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        has_bound = info.valid and np.isfinite(info.mip_dual_bound)
        values = np.array(highs.getSolution().col_value) if has_solution else None
        return Outcome(values, float(info.mip_dual_bound) if has_bound else 0.0)

    def _program(self, minimised: int) -> highspy.HighsLp:
        rows, columns, coefficients = map(np.concatenate, zip(*self._entries, strict=True))
        count = len(self._upper)
        matrix = scipy.sparse.coo_array((coefficients, (rows, columns)), shape=(self._row_count, count)).tocsc()
        matrix.eliminate_zeros()
        program = highspy.HighsLp()
        program.num_col_, program.num_row_ = count, self._row_count
        program.col_cost_ = (np.arange(count) == minimised).astype(np.float64)
        program.col_lower_, program.col_upper_ = np.zeros(count), np.array(self._upper)
        program.row_lower_, program.row_upper_ = np.full(self._row_count, -np.inf), np.concatenate(self._limits)
        kinds = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
        program.integrality_ = [kinds[is_whole] for is_whole in self._is_whole]
        program.a_matrix_.start_, program.a_matrix_.index_ = matrix.indptr, matrix.indices
        program.a_matrix_.value_ = matrix.data
        return program
