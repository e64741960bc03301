"""Whether a column holds prices or returns."""

import numpy as np
import pandas as pd

from warmasv.data.reader.choices import Choices, Remarks, option
from warmasv.data.reader.rates import is_riskless_rate
from warmasv.data.reader.reading import Chosen
from warmasv.data.reader.table import Table
from warmasv.numerics.jit import Floats


def guess_kind(table: Table, chosen: Chosen, choices: Choices, remarks: Remarks) -> str:
    """Prices are positive and move little from one row to the next. Returns do neither."""
    if is_riskless_rate(table, chosen, choices, remarks):
        return "returns"
    read, known_as_price = chosen.read, chosen.known_as_price
    values, in_percent = read["value"].to_numpy(), read["text"].str.endswith("%").all()
    persistence, negative = _persistence(values), np.mean(values < 0)
    restless = not known_as_price if persistence is None else persistence < 0.8
    if 0.1 < negative < 0.9 and restless:
        # Minus signs may be codes or marks among prices.
        return "prices" if _move_as_prices(values[values > 0]) else "returns"
    slow = persistence is None or persistence > 0.4 or values.min() == values.max() > 0
    if known_as_price or (negative <= 0.1 and not in_percent and slow):
        return "prices"
    raise ValueError(
        "its values look like neither prices nor returns: they may be gross returns, rates or "
        f"spreads. Say which with {option('kind')}, 'prices' or 'returns'."
    )


def check_positive(read: pd.DataFrame) -> None:
    values = read["value"].to_numpy()
    if not np.any(values <= 0):
        return
    row, text = read[values <= 0].iloc[0][["row", "text"]]
    negative = values[values < 0]
    if len(np.unique(negative)) > 3 and _move_as_prices(np.abs(values[values != 0])):
        raise ValueError(
            f"row {row} has the price {text}, the first of {np.sum(values <= 0):,} that are "
            "negative or zero. If a minus sign only marks a quote, as in CRSP's files, remove "
            "the signs."
        )
    raise ValueError(
        f"row {row} has the price {text}, which has no logarithm. Drop it with "
        f"{option('na_values', repr([text]))}, or give {option('kind', repr('returns'))}."
    )


def _persistence(values: Floats) -> float | None:
    """The autocorrelation of the ranks, if there are enough."""
    ranks = pd.Series(values).rank().to_numpy() - (len(values) + 1) / 2
    return float(ranks[1:] @ ranks[:-1] / max(ranks @ ranks, 1)) if len(values) >= 30 else None


def _move_as_prices(positive: Floats) -> bool:
    """The size of a return is typically double or half that of the last."""
    if len(np.unique(positive)) < 6:
        return False
    persistence = _persistence(positive)
    small_steps = np.median(np.abs(np.diff(np.log(positive)))) < 0.1
    return bool(small_steps and (persistence is None or persistence > 0.4))
