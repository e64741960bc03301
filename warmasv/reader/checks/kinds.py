"""These checks tell whether a column holds prices or returns, and that prices are positive."""

import numpy as np
import pandas as pd

from warmasv.numerics.jit import Floats
from warmasv.reader.checks.interest_rates import is_riskless_rate
from warmasv.reader.choices import OptionError, option
from warmasv.reader.columns.selection import ChosenSeries
from warmasv.reader.remarks import Remarks
from warmasv.reader.table.table import Table


def guess_kind(table: Table, chosen: ChosenSeries, remarks: Remarks) -> str:
    """Return "prices" or "returns". Prices are positive and move little from row to row."""
    if is_riskless_rate(table, chosen, remarks):
        return "returns"
    parsed, known_as_price = chosen.parsed, chosen.known_as_price
    values, in_percent = parsed["value"].to_numpy(), parsed["text"].str.endswith("%").all()
    persistence, negative = _rank_autocorrelation(values), np.mean(values < 0)
    noisy = not known_as_price if persistence is None else persistence < 0.8
    if 0.1 < negative < 0.9 and noisy:
        # Minus signs may be codes or marks among prices.
        return "prices" if _move_as_prices(values[values > 0]) else "returns"
    slow = persistence is None or persistence > 0.4 or values.min() == values.max() > 0
    if known_as_price or (negative <= 0.1 and not in_percent and slow):
        return "prices"
    raise ValueError(
        "its values look like neither prices nor returns: they may be gross returns, rates or "
        f"spreads. Say which with {option('kind')}, 'prices' or 'returns'."
    )


def check_positive(parsed: pd.DataFrame) -> None:
    values = parsed["value"].to_numpy()
    if not np.any(values <= 0):
        return
    row, text = parsed[values <= 0].iloc[0][["row", "text"]]
    negative = values[values < 0]
    if len(np.unique(negative)) > 3 and _move_as_prices(np.abs(values[values != 0])):
        raise ValueError(
            f"row {row} has the price {text}, the first of {np.sum(values <= 0):,} that are "
            "negative or zero. If a minus sign only marks a quote, as in CRSP's files, remove "
            "the signs."
        )
    raise OptionError(
        f"row {row} has the price {text}, which has no logarithm. Drop it with "
        f"{option('na_values', repr([text]))}, or give {option('kind', repr('returns'))}.",
        "na_values",
    )


def _rank_autocorrelation(values: Floats) -> float | None:
    """Return the autocorrelation of the ranks at lag 1, or None if they are too few."""
    ranks = pd.Series(values).rank().to_numpy() - (len(values) + 1) / 2
    return float(ranks[1:] @ ranks[:-1] / max(ranks @ ranks, 1)) if len(values) >= 30 else None


def _move_as_prices(positive: Floats) -> bool:
    """Say whether the values take small steps. A return is often double or half the last."""
    if len(np.unique(positive)) < 6:
        return False
    persistence = _rank_autocorrelation(positive)
    small_steps = np.median(np.abs(np.diff(np.log(positive)))) < 0.1
    return bool(small_steps and (persistence is None or persistence > 0.4))
