"""`svp_many`: one fit for each column of a table."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd

from warmasv.data.arguments import accepts_r_names, choice
from warmasv.data.columns import columns_of
from warmasv.data.regressors import with_regressors
from warmasv.data.series import MISSING
from warmasv.data.tables import Table
from warmasv.estimation.closed_form import Options, fit_closed_form
from warmasv.estimation.mean import mean_order
from warmasv.estimation.mle import fit_mle
from warmasv.estimation.options import LikelihoodOptions, without_likelihood_options
from warmasv.exceptions import DataWarning, SVWarning, class_names, grouped, warn
from warmasv.numerics.progress import map_with_progress

_CLOSED_FORMS_PER_TASK = 50  # one alone is less work than handing it out

Outcome = tuple[dict[str, Any], tuple[SVWarning, ...]]


@accepts_r_names
def svp_many(
    frame: Any,
    method: str = "warma",
    *,
    mean: str | int = "zero",
    n_jobs: int | None = None,
    progress: bool = True,
    exog: Any = None,
    vol_exog: Any = None,
    missing: str = "raise",
    measure: Any = None,
    **options: Any,
) -> pd.DataFrame:
    """Fit one model to each of many series. One that fails does not stop the rest.

    The work is spread through joblib: over threads, or the backend of ``joblib.parallel_config``.

    Parameters
    ----------
    frame : DataFrame, mapping or two-dimensional array
        Returns, with one series to a column. They may start and end on different dates.
    method : {"warma", "mle"}
        The estimator: `svp` or `svp_mle`.
    mean, **options
        Its arguments, such as `p`, `leverage`, `error_type` and `J` for "warma" or `skew` and
        `joint` for "mle".
    exog, vol_exog, missing
        As in `svp_mle`. All the series share the regressors.
    measure : table, optional
        A measure for each series, under the same label.
    n_jobs : int, optional
        The number of threads; all cores by default. It does not change the result.
    progress : bool
        Show a bar if the work takes long.

    Returns
    -------
    pandas.DataFrame
        A row for each series: the estimates; `J`, or else their standard errors and `converged`;
        the `observations`, `start` and `end`; the classes of any `warnings`; and the `error`
        that stopped a fit, which is otherwise empty.

    Examples
    --------
    >>> import pandas as pd
    >>> from warmasv import datasets, svp_many
    >>> frame = pd.concat([datasets.sp500(), datasets.nasdaq()["2005":]], axis=1, sort=True)
    >>> svp_many(frame, "mle", mean="constant")["observations"].to_dict()
    {'sp500': 5030, 'nasdaq': 3523}
    """
    columns = columns_of(frame, "frame")
    closed_form = choice("method", method, ("warma", "mle")) == "warma"
    if not columns:
        raise ValueError("frame has no columns. Give at least one series.")
    mean_order(mean)  # a wrong one is an error of the call, and not of each series
    data = {"exog": exog, "vol_exog": vol_exog, "missing": choice("missing", missing, MISSING)}
    model: Options | LikelihoodOptions
    if closed_form:
        without_likelihood_options(data | {"measure": measure}, 'method="warma"', 'method="mle"')
        model = Options.checked(
            **without_likelihood_options(options, 'method="warma"', 'method="mle"')
        )
    else:
        model = LikelihoodOptions.checked(**options)
    size = _CLOSED_FORMS_PER_TASK if closed_form else 1
    pairs = _with_measures(columns, measure)
    tasks = [pairs[start : start + size] for start in range(0, len(columns), size)]
    fit_each = partial(_fit_each, model, mean, data)
    finished = map_with_progress(fit_each, tasks, n_jobs, "series", progress, size=len)
    rows, warnings = zip(*(outcome for outcomes in finished for outcome in outcomes), strict=True)
    labels = [label for label, _ in columns]
    warn(grouped(dict(zip(map(str, labels), warnings, strict=True))))
    table = Table(list(rows), pd.Index(labels), list(max(rows, key=len)))
    return table.astype({name: "Int64" for name in ("J", "observations") if name in table})


def _with_measures(columns: list[tuple[Any, Any]], measure: Any) -> list[tuple[Any, Any]]:
    if measure is None:
        return [(y, None) for _, y in columns]
    measures = dict(columns_of(measure, "measure"))
    if len(columns) == len(measures) == 1:
        return [(columns[0][1], *measures.values())]
    if lacking := [label for label, _ in columns if label not in measures]:
        raise ValueError(
            f"measure has no column {lacking[0]!r}. Give one for each series of frame."
        )
    return [(y, measures[label]) for label, y in columns]


def _fit_each(
    model: Options | LikelihoodOptions, mean: Any, data: dict[str, Any], series: Sequence[Any]
) -> list[Outcome]:
    return [_fit_one(model, mean, data | {"measure": measure}, y) for y, measure in series]


def _fit_one(
    model: Options | LikelihoodOptions, mean: Any, data: dict[str, Any], y: Any
) -> Outcome:
    try:
        y = with_regressors(y, **data)
        if isinstance(model, Options):
            fit = fit_closed_form(model.sample_of(y, mean), model)
            details: dict[str, Any] = {"J": fit.J}
        else:
            fit = fit_mle(y, mean, model)
            details = {**fit.std_errors.add_suffix("_se"), "converged": fit.converged}
    except ValueError as error:
        return {"warnings": "", "error": str(error)}, (DataWarning(f"It has no fit. {error}"),)
    axis = fit._residuals.axis
    span = {"observations": fit._residuals.seen, "start": axis[0], "end": axis[-1]}
    outcome = {"warnings": class_names(fit.warnings), "error": ""}
    return fit._estimates | details | span | outcome, fit.warnings
