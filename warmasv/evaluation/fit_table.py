"""`fit_table` sets the estimates of several fits side by side, as a paper does."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from warmasv.bayes.posterior import Posterior
from warmasv.data.arguments import integer
from warmasv.data.latex import as_latex
from warmasv.data.tables import Table
from warmasv.estimation.fit import SVFit
from warmasv.exceptions import SVWarning, grouped
from warmasv.results import Result, Summary, compose

_FIGURES = {
    "loglik": "log-likelihood",
    "log_marginal": "log marginal likelihood",
    "aic": "AIC",
    "bic": "BIC",
    "observations": "observations",
}
_ESTIMATORS = {"warma": "closed form", "mle": "ML", "em": "EM", "fixed": "given"}
_ORDER = ("const", "ar_", "phi_", "sigma_y", "sigma_v", "nu", "rho", "skew")


class _Column(NamedTuple):
    estimator: str
    estimates: Mapping[str, float]
    errors: Mapping[str, float]
    fixed: tuple[str, ...]
    figures: Mapping[str, float | None]


@dataclass(frozen=True, repr=False, eq=False)
class FitTable(Result):
    """This is a table with a column for each fit.

    Attributes
    ----------
    warnings : tuple of SVWarning
        The warnings that were raised about the fits, under their labels.
    """

    warnings: tuple[SVWarning, ...]
    _columns: dict[str, _Column]
    _digits: int

    def to_frame(self) -> pd.DataFrame:
        """Return the numbers: each parameter's `estimate` and `std_error`, and then the figures."""
        columns = self._columns.values()
        rows = {}
        for name in self._names:
            rows[name, "estimate"] = [own.estimates.get(name) for own in columns]
            rows[name, "std_error"] = [own.errors.get(name) for own in columns]
        rows |= {(name, ""): [own.figures.get(name) for own in columns] for name in _FIGURES}
        index = pd.MultiIndex.from_tuples(rows)
        return Table(list(rows.values()), index, list(self._columns), float)

    def to_latex(self) -> str:
        """Return a tabular environment, which needs the package booktabs."""

        def line(cells: list[str]) -> str:
            # A hyphen is too short for a minus.
            shown = [f"$-${cell[1:]}" if cell.startswith("-") else cell for cell in cells[1:]]
            return " & ".join([as_latex(cells[0]), *shown]) + r" \\"

        heading = " & ".join(["", *map(as_latex, self._columns)]) + r" \\"
        lines = [rf"\begin{{tabular}}{{l{'c' * len(self._columns)}}}", r"\toprule", heading]
        for block in self._blocks():
            lines += [r"\midrule", *map(line, block)]
        return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])

    def summary(self) -> Summary:
        rows = [row for block in self._blocks() for row in block]
        table = pd.DataFrame(rows, columns=[None, *self._columns])
        shown = table.iloc[:, 1:].set_axis([row[0] for row in rows])
        return compose("Estimates, with standard errors in brackets", shown, warnings=self.warnings)

    @property
    def _names(self) -> list[str]:
        names = dict.fromkeys(name for own in self._columns.values() for name in own.estimates)
        places = {n: [n.startswith(word) for word in (*_ORDER, "")].index(True) for n in names}
        return sorted(names, key=places.__getitem__)

    def _blocks(self) -> tuple[list[list[str]], list[list[str]]]:
        """Return the rows of the estimates, and those of the figures, as text."""
        columns, digits = self._columns.values(), self._digits
        estimates = []
        for name in self._names:
            estimates.append([name, *(_text(own.estimates.get(name), digits) for own in columns)])
            errors = [
                "fixed" if name in own.fixed else _text(own.errors.get(name), digits)
                for own in columns
            ]
            estimates += [["", *(text and f"({text})" for text in errors)]] * any(errors)
        figures = [["estimator", *(own.estimator for own in columns)]]
        for name, title in _FIGURES.items():
            cells = [_text(own.figures.get(name), 2 * (name != "observations")) for own in columns]
            figures += [[title, *cells]] * any(cells)
        return estimates, figures


def _text(value: float | None, digits: int) -> str:
    if value is None or math.isnan(value):
        return ""
    # Returns in fractions have parameters that would round to zero.
    is_tiny = 0 < abs(value) < 10 ** (1 - digits) and digits > 0
    shown = min(1 - math.floor(math.log10(abs(value))), 10) if is_tiny else digits
    return f"{value:z.{shown}f}"


def _column(label: str, fit: Any) -> _Column:
    if isinstance(fit, Posterior):
        table = fit.to_frame().drop("level")
        estimates = fit._centre.mean_params.to_dict() | table["mean"].to_dict()
        # With a measure it is a density of that too, which compares with no other column's.
        marginal = None if fit._centre._parameters.measure else fit.log_marginal
        figures = {"log_marginal": marginal, "observations": fit._centre._residuals.seen}
        return _Column("posterior", estimates, table["sd"].to_dict(), (), figures)
    if not isinstance(fit, SVFit):
        raise ValueError(f"fits[{label!r}] is a {type(fit).__name__}. Give a fit or a posterior.")
    errors = {} if fit.method == "fixed" else fit.std_errors.to_dict()
    figures = {name: getattr(fit, name) for name in ("loglik", "aic", "bic")}
    figures["observations"] = fit._residuals.seen
    return _Column(_ESTIMATORS[fit.method], fit._estimates, errors, tuple(fit._fixed), figures)


def _warnings(fit: SVFit | Posterior) -> tuple[SVWarning, ...]:
    return fit.warnings + (fit._likelihood.warnings if isinstance(fit, SVFit) else ())


def fit_table(fits: Mapping[str, Any], digits: int = 3) -> FitTable:
    """Set fits side by side, with their standard errors, log-likelihoods and criteria.

    Parameters
    ----------
    fits : mapping
        Fits and posteriors, by the labels of their columns. A closed form has simulated standard
        errors. A posterior has its means and standard deviations, and its marginal likelihood.
    digits : int
        The decimals of an estimate. A smaller number gets enough to show two of its digits.

    Returns
    -------
    FitTable

    Examples
    --------
    >>> from warmasv import datasets, fit_table, svp_mle
    >>> y = datasets.sp500()["2010":]
    >>> table = fit_table({"SV": svp_mle(y), "leverage": svp_mle(y, leverage=True)})
    >>> table.to_frame().loc["rho", "estimate"].round(1).tolist()
    [nan, -0.8]
    """
    if not isinstance(fits, Mapping) or not fits:
        raise ValueError('fits has no labelled fits. Give a dict such as {"SV": fit}.')
    columns = {str(label): _column(str(label), fit) for label, fit in fits.items()}
    warnings = grouped({str(label): _warnings(fit) for label, fit in fits.items()})
    return FitTable(warnings, columns, integer("digits", digits, 1, 15))
