"""Turn a name, such as "DCC" or "MSV-SV-t", into a forecaster of a book of many assets."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from warmasv.data.series import Assets, Observations
from warmasv.forecasting.protocol import Forecaster
from warmasv.forecasting.registry import Defaults, distinct_and_suited, forecaster_of, listed_models
from warmasv.multivariate.book_fit import book_of
from warmasv.multivariate.models.dcc import Dcc
from warmasv.multivariate.models.ewma import MatrixEwma
from warmasv.multivariate.models.historical import BookHistory
from warmasv.multivariate.models.msv import MultivariateSV

_DEFAULT_MODELS = ("MSV", "DCC", "EWMA", "HS")
_MARGIN_OF_DCC = "GJR-skewt"
_OF_MANY = MultivariateSV | Dcc | MatrixEwma | BookHistory


def book_forecaster_of(model: Any, mean: Any = "constant", J: Any = "auto") -> Forecaster:
    """Return a model of many assets, or else a model of one series, which sees the book's alone."""
    family, _, margin = model.partition("-") if isinstance(model, str) else ("", "", "")
    match family.upper(), margin:
        case "MSV", _:
            return MultivariateSV(model, mean, margin_of(margin, mean) if margin else None)
        case "DCC", _:
            return Dcc(model, mean, margin_of(margin or _MARGIN_OF_DCC, mean))
        case "EWMA", "":
            return MatrixEwma(model, mean)
        case "HS", "":
            return BookHistory(model, mean)
    return forecaster_of(model, mean, J)


def margin_of(model: Any, mean: Any) -> Forecaster:
    if not isinstance(model, str):
        raise ValueError(f"model={model!r:.80} is not a name. Give one such as 'SV-t-leverage'.")
    return forecaster_of(model, mean)


def book_forecasters_for(y: Observations, models: Any, mean: Any, J: Any) -> list[Forecaster]:
    """Build the forecasters for a book. One that does not suit it is an error."""
    listed = _DEFAULT_MODELS if isinstance(models, Defaults) else listed_models(models)
    named = [book_forecaster_of(model, mean, J) for model in listed]
    if y.gaps and (lost := [each.name for each in named if y.options == each.cannot_serve(y)]):
        raise ValueError(
            f"The model {lost[0]!r} sees the book as one series, which has no return on {y.gaps:,} "
            "of y's days. Leave out those rows, or that model."
        )
    chosen = distinct_and_suited(y, named, False)
    for each in chosen:
        if each.uses_measure and not isinstance(each, _OF_MANY):
            raise ValueError(
                f"The model {each.name!r} needs a measure, and a book has none of its own. Make it "
                f"the margins, as in 'DCC-{each.name}', or leave out '-measure'."
            )
    by_choice = [each for each in chosen if isinstance(each, MultivariateSV) and not each.margin]
    needing = [each.name for each in chosen if each.uses_measure and each not in by_choice]
    check_measure(book_of(y)[0], needing, bool(by_choice))
    return chosen


def check_measure(assets: Assets, needing: Sequence[str], may_be_used: bool) -> None:
    """Refuse a measure that no model would use, and the lack of one that some model needs."""
    has_measure = assets.measure is not None and not np.isnan(assets.measure).all()
    if needing and not has_measure:
        raise ValueError(
            f"The model {needing[0]!r} needs a measure of each day's variance, and there is none. "
            "Give measure, such as the ranges of read_panel, or leave out '-measure'."
        )
    if has_measure and not (needing or may_be_used):
        raise ValueError(
            "No model uses the measure, so it would be ignored. Leave it out, or take margins that "
            "end in -measure, or those that MSV chooses."
        )
