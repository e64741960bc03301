"""This module checks a fit against its own one-step predictions."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from warmasv import plotting
from warmasv.data.tables import Table
from warmasv.exceptions import SVWarning
from warmasv.numerics.jit import Floats
from warmasv.results import Result, Summary, compose


@dataclass(frozen=True, repr=False, eq=False)
class Diagnostics(Result):
    """These are predictive residuals, which are independent standard normals under the model.

    Attributes
    ----------
    residuals : numpy.ndarray
        Φ⁻¹ of `pit`.
    lags : int
        The lags in the tests of dependence.
    warnings : tuple of SVWarning
        The warnings that were raised about the predictions.
    """

    residuals: Floats
    lags: int
    warnings: tuple[SVWarning, ...]
    _axis: pd.Index

    @property
    def pit(self) -> Floats:
        """Return each return's predictive cumulative probability (its integral transform)."""
        return np.asarray(special.ndtr(self.residuals))

    @property
    def tests(self) -> pd.DataFrame:
        """Tabulate `statistic` and `pval` of each test. They take the parameters as known."""
        from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
        from statsmodels.stats.stattools import jarque_bera

        z, lags = np.array(self.residuals), self.lags
        with warnings.catch_warnings():
            # statsmodels is changing the type that it returns; either kind unpacks.
            warnings.filterwarnings("ignore", "acorr_lm currently returns", FutureWarning)
            arch_lm = list(het_arch(z, nlags=lags))[:2]
        rows = {
            "Ljung-Box": acorr_ljungbox(z, [lags]).iloc[0].tolist(),
            "Ljung-Box on squares": acorr_ljungbox(z**2, [lags]).iloc[0].tolist(),
            "ARCH-LM": arch_lm,
            "Jarque-Bera": list(jarque_bera(z))[:2],
        }
        return pd.DataFrame.from_dict(rows, "index", columns=["statistic", "pval"])

    def to_frame(self) -> pd.DataFrame:
        """Tabulate `residual` and `pit` by date."""
        return Table({"residual": self.residuals, "pit": self.pit}, self._axis)

    def summary(self) -> Summary:
        return compose(
            f"Tests of {len(self.residuals):,} predictive residuals, at {self.lags} lags",
            self.tests,
            "A small p-value speaks against, in turn: the mean, the volatility dynamics (two "
            "tests), and the error law.",
            warnings=self.warnings,
        )

    def plot(self, ax: Any = None) -> Any:
        """Draw the residuals, their normal quantiles and their autocorrelations, on four axes."""
        from statsmodels.tsa.stattools import acf

        axes, z = plotting.panels(ax, 4, columns=2), self.residuals
        path, quantiles, *correlograms = axes
        path.plot(plotting.time_axis(path, self._axis), z, ".", ms=2, color=plotting.MODEL_COLOR)
        path.set(title="Predictive residuals", ylabel="normal score")
        expected = special.ndtri((np.arange(len(z)) + 0.5) / len(z))
        quantiles.plot(expected, np.sort(z), ".", ms=3, color=plotting.MODEL_COLOR)
        quantiles.axline((0, 0), slope=1, color=plotting.ACCENT_COLOR, lw=1)
        quantiles.set(title="Against the normal law", xlabel="normal quantile", ylabel="residual")
        lags, limit = np.arange(1, min(4 * self.lags, len(z) // 2) + 1), 1.96 / np.sqrt(len(z))
        for panel, power, title in zip(correlograms, (1, 2), ("residuals", "squares"), strict=True):
            panel.axhspan(-limit, limit, color=plotting.DATA_COLOR, alpha=0.4, lw=0)
            panel.bar(lags, acf(z**power, nlags=len(lags))[1:], 0.6, color=plotting.MODEL_COLOR)
            panel.set(title=f"Autocorrelation of the {title}", xlabel="lag", ylabel="correlation")
        return axes
