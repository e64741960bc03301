"""`MonteCarloTest` is the result of a Monte Carlo test."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from warmasv import plotting
from warmasv.data.tables import Table
from warmasv.estimation.fit import SVFit
from warmasv.exceptions import SVWarning
from warmasv.inference.hypotheses import Hypothesis
from warmasv.numerics.jit import Floats
from warmasv.results import Result, Summary, compose

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class MonteCarloTest(Result):
    """This is an LMC or MMC test. For MMC, `sN`, `pval` and `redraws` are those at the maximum.

    Attributes
    ----------
    s0 : float
        The observed statistic.
    S_T : float or None
        Its signed root, in a one-sided test.
    sN : numpy.ndarray
        The simulated statistics; their signed roots in a one-sided test.
    pval : float
        (1 + the number of replicates at least as extreme) / (N + 1), plus 1 − `confidence` where
        that was given.
    par : numpy.ndarray or None
        MMC: where the maximum was found, as (φ, σ_y, σ_v), and ν if that varied too.
    evaluations : int
        The number of candidate models that were tried.
    redraws : int
        The number of invalid replicates that were passed over.
    weighting : {"identity", "HAC", "given"}
        The weights on the moment conditions.
    fit : SVFit
        The fit of the data, at the order of the null.
    warnings : tuple of SVWarning
        The warnings that were raised about this test.
    """

    s0: float
    S_T: float | None
    sN: Floats
    pval: float
    par: Floats | None
    evaluations: int
    redraws: int
    weighting: str
    fit: SVFit
    warnings: tuple[SVWarning, ...]
    _hypothesis: Hypothesis
    _largest: float
    _confidence: float | None

    @property
    def value(self) -> float | None:
        """Return MMC's largest p-value. It is `pval`, unless `confidence` was given."""
        return None if self.par is None else self._largest

    @property
    def test_type(self) -> str:
        """Return the kind of test and its subject, such as "LMC Leverage (Gaussian)"."""
        return f"{'LMC' if self.par is None else 'MMC'} {self._hypothesis.subject}"

    @property
    def null_param(self) -> str:
        """Name what the null sets: "rho", "nu", or the extra coefficients such as "phi_2"."""
        return self._hypothesis.null_param

    @property
    def null_value(self) -> float:
        """Return the value that the null hypothesis sets."""
        return self._hypothesis.null_value

    @property
    def error_type(self) -> str:
        """Return the name of the error law."""
        return self.fit.error_type

    errorType = error_type

    @property
    def direction(self) -> str:
        """Return the alternative: "two-sided", "less" or "greater"."""
        return self._hypothesis.direction

    def to_frame(self) -> pd.DataFrame:
        """Return one row, to stack with those of other tests."""
        null, alternative = self._hypothesis.describe()
        row = {
            "null": null,
            "alternative": alternative,
            "statistic": self._ranked,
            "pval": self.pval,
        }
        return Table(row, pd.Index([self.test_type], name="test"))

    def summary(self) -> Summary:
        null, alternative = self._hypothesis.describe()
        facts = {
            "hypothesis": f"{null} against {alternative}",
            "model": f"{self.fit._parameters.describe()}, J = {self.fit.J}",
            "data": self.fit._residuals.describe(),
            "statistic": f"{self._ranked:.5g} ({self.weighting} weights)",
            "p-value": self.pval,
            "replicates": f"{len(self.sN):,}, and {self.redraws:,} redraws",
        }
        if self.par is not None:
            names = self.fit._parameters.by_name()
            place = ", ".join(f"{name} {x:.3g}" for name, x in zip(names, self.par, strict=False))
            facts["maximum"] = f"{place} (best of {self.evaluations:,})"
        if self._confidence is not None:
            miss = 1 - self._confidence
            facts["searched"] = f"a {100 * self._confidence:g}% confidence set; p includes {miss:g}"
        return compose(f"{self.test_type} test", facts, warnings=self.warnings)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the null distribution and the observed statistic, as roots to tame the tail."""
        ax, signed = plotting.axes_or_new(ax), self.S_T is not None
        draws, mark = (self.sN, self._ranked) if signed else (np.sqrt(self.sN), self.s0**0.5)
        plotting.draw_distribution(ax, draws, "under the null", mark, "observed")
        title = (
            f"{self.test_type} test of {self._hypothesis.describe()[0]}: p-value {self.pval:.3g}"
        )
        ax.set(title=title, xlabel=f"{'signed' if signed else 'square'} root of the statistic")
        return ax

    @property
    def _ranked(self) -> float:
        return self.s0 if self.S_T is None else self.S_T
