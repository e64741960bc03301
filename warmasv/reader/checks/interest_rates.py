"""This check recognizes a riskless rate among returns. It is positive and slow, like a price."""

import numpy as np
import pandas as pd

from warmasv.numerics.jit import Floats
from warmasv.reader.choices import option
from warmasv.reader.columns.selection import ChosenSeries
from warmasv.reader.columns.values import numbers_beside
from warmasv.reader.remarks import Remarks
from warmasv.reader.table.table import Column, Table

_RISKLESS = r"rf(r|ree|rate)|.*risk(free|less).*|.*(t|treasury)bills?.*|t(30|90)ret"
_TICKERS = "rf|cash"  # as well as names of the rate
_YEARLY = r"sofr|sonia|estr|eonia|.*(li|euri)bor.*|fedfunds.*|interestrate|yield|(dgs|dtb|tb)\d.*"
_NEAREST = 6  # columns on each side
_HIGHEST = 25  # percent a year


def is_riskless_rate(table: Table, chosen: ChosenSeries, remarks: Remarks) -> bool:
    """Say whether the column is a riskless rate, and warn if it may as well be a price."""
    values, called = chosen.parsed["value"].to_numpy(), chosen.column.label_matching
    level, named = np.median(np.abs(values)), bool(called(f"{_RISKLESS}|{_TICKERS}"))
    if chosen.known_as_price or level > _HIGHEST or (0.1 < np.mean(values < 0) < 0.9 and not named):
        return False
    beside = _returns_beside(table, chosen)
    if not beside and named and level < 1:
        return True
    if any(_is_change_of(values, returns) for returns in beside):
        return False
    # The rate for a period is below the usual move of a risky asset in that period.
    small = level < max((np.nanstd(returns) for returns in beside), default=0)
    if small and (named or np.any(values <= 0) or np.mean(np.diff(values) == 0) > 0.5):
        return True
    if small or len(beside) > 1 or (named and beside) or called(f"{_RISKLESS}|{_YEARLY}"):
        remarks.warnings.append(
            f"{chosen.name!r} was read as a price, but it may be a rate of interest. Say which "
            f"with {option('kind')}, 'prices' or 'returns'."
        )
    return False


def _returns_beside(table: Table, chosen: ChosenSeries) -> list[Floats]:
    """Read the nearest columns that have both signs, even those dropped from the table."""
    own, found = chosen.column.position, []
    for position in range(max(own - _NEAREST, 0), own + _NEAREST + 1):
        texts = table.sample_at(position).texts
        negative = sum(text.startswith(("-", "−", "(")) for text in texts)
        if position == own or not 0.1 * len(texts) < negative < 0.9 * len(texts):
            continue
        try:
            values = numbers_beside(table, Column(position, 0, ()), chosen.parsed)
        except ValueError:  # reading that column will say why
            continue
        if np.sum(np.abs(values) < 1e100) == np.sum(~np.isnan(values)) > 2:
            found.append(values)
    return found


def _is_change_of(prices: Floats, returns: Floats) -> bool:
    ranks = pd.DataFrame({"own": np.diff(prices), "other": returns[1:]}).corr("spearman")
    return bool(ranks.iloc[0, 1] > 0.9)
