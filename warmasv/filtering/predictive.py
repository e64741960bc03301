"""The law of each w_t on a lattice, and through it the law of each y_t given the past."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from warmasv.data.arguments import check_table_size
from warmasv.data.series import off_zero
from warmasv.exceptions import AccuracyWarning, SVWarning
from warmasv.filtering.forward import Pass, Refined, forward, refine
from warmasv.filtering.lattice import Lattice
from warmasv.filtering.risk import ScaleMixtures
from warmasv.model.parameters import Parameters
from warmasv.numerics.jit import Floats, Ints

_NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class LatticeLaws:
    """Probabilities are flat arrays: the nodes of step 0, then those of step 1, and so on."""

    parameters: Parameters
    y: Floats
    lattice: Lattice
    run: Pass
    doubts: tuple[SVWarning, ...]

    @classmethod
    def of(
        cls, parameters: Parameters, y: Floats, grid: tuple[int, float] | None = None
    ) -> "LatticeLaws":
        refined = refine(parameters, y := off_zero(y))
        lattice, run, doubts = refined.lattice, refined.run, accuracy_doubts(refined)
        if grid:
            lattice = Lattice.given(parameters, grid)
            run = forward(parameters, y, lattice)
            doubts = given_grid_doubts(grid, run, refined)
        return cls.on(lattice, parameters, y, run, doubts)

    @classmethod
    def on(
        cls,
        lattice: Lattice,
        parameters: Parameters,
        y: Floats,
        run: Pass | None = None,
        doubts: tuple[SVWarning, ...] = (),
    ) -> "LatticeLaws":
        """`run` is a pass over that lattice, if one is at hand."""
        run = run or forward(parameters, y, lattice)
        check_likelihood(run)
        return cls(
            parameters, y, lattice, forward(parameters, y, lattice, run.counts.sum()), doubts
        )

    @cached_property
    def starts(self) -> Ints:
        return np.cumsum(self.run.counts) - self.run.counts

    @cached_property
    def _node_numbers(self) -> Ints:
        return np.arange(len(self.run.predicted)) + np.repeat(
            self.run.firsts - self.starts, self.run.counts
        )

    @cached_property
    def w(self) -> Floats:
        return self.lattice.origin + self.lattice.spacing * self._node_numbers

    def spread(self, by_step: Floats | Ints) -> np.ndarray:
        """Each step's value at each of its nodes."""
        return np.repeat(by_step, self.run.counts)

    def expect(self, values: Floats, probabilities: Floats) -> Floats:
        return np.add.reduceat(values * probabilities, self.starts)

    def moments(self, probabilities: Floats) -> tuple[Floats, Floats]:
        mean = self.expect(self.w, probabilities)
        return mean, self.expect((self.w - self.spread(mean)) ** 2, probabilities)

    def from_step(self, t: int) -> "LatticeLaws":
        log_density, firsts, counts, predicted, filtered = self.run
        run = Pass(
            log_density[t:],
            firsts[t:],
            counts[t:],
            predicted[self.starts[t] :],
            filtered[self.starts[t] :],
        )
        return replace(self, y=self.y[t:], run=run)

    def mixtures(self) -> ScaleMixtures:
        """The law of each y_t given the past."""
        scales = self.parameters.sigy * np.exp(self.w / 2)
        return ScaleMixtures(self.parameters.law, scales, self.run.predicted, self.run.counts)

    def normal_scores(self) -> Floats:
        """Φ⁻¹ of each return's predictive probability, from the nearer tail."""
        tails = np.clip(self.mixtures().tail(np.abs(self.y)), 1e-300, 0.5)
        return np.asarray(-np.sign(self.y) * special.ndtri(tails))

    @cached_property
    def shown(self) -> range:
        """The node numbers of dense tables: a whole given grid, or else those that matter."""
        if self.lattice.lowest == 0:
            return range(int(self.lattice.highest) + 1)
        used = self._node_numbers[np.maximum(self.run.filtered, self.run.predicted) > _NEGLIGIBLE]
        return range(used.min(), used.max() + 1)

    def dense(self, probabilities: Floats) -> Floats:
        T, shown = len(self.y), self.shown
        check_table_size("The state probabilities", T, len(shown), "Give a coarser grid.")
        table, columns = np.zeros((T, len(shown))), self._node_numbers - shown.start
        inside = (columns >= 0) & (columns < len(shown))
        table[self.spread(np.arange(T))[inside], columns[inside]] = probabilities[inside]
        return table


def check_likelihood(run: Pass) -> None:
    if not np.isfinite(run.log_density[-1]):
        raise ValueError(
            f"The return at position {np.argmin(np.isfinite(run.log_density))} is impossible on "
            "the grid at these parameters. Check sigy against the units of y, and any given grid."
        )


def accuracy_doubts(refined: Refined) -> tuple[SVWarning, ...]:
    if refined.accurate:
        return ()
    return (
        AccuracyWarning(
            f"The log-likelihood still moved by {refined.error:.2g} on the finest grid: a return "
            "lies too far out for these parameters. Look for wrong prices and runs of zeros, or "
            "use heavier tails."
        ),
    )


def given_grid_doubts(
    grid: tuple[int, float], run: Pass, refined: Refined
) -> tuple[SVWarning, ...]:
    error = run.log_density.sum() - refined.run.log_density.sum()
    if abs(error) < 0.1:
        return accuracy_doubts(refined)
    return (
        AccuracyWarning(
            f"grid={grid} is too coarse or too narrow: it is off by {error:.2g} in the "
            "log-likelihood. Give more cells or a wider bound, or leave grid out."
        ),
    )
