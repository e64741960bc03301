"""A `History` is one series with all that its source gives: prices, returns and a measure."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from warmasv.data.ranges import parkinson, stale_closes
from warmasv.data.units import log_percent_returns


class History(NamedTuple):
    name: str
    returns: pd.Series
    prices: pd.Series | None = None  # None where the source holds returns
    measure: pd.Series | None = None  # on the rows of `returns`
    reading: str | None = None  # what the reader chose and dropped
    warnings: tuple[str, ...] = ()
    volume: pd.Series | None = None  # on the rows of `prices`
    bars: pd.DataFrame | None = None  # the open, high, low and close, as they were read
    aliases: tuple[str, ...] = ()  # such as its company's name, beside its ticker in a long table

    @classmethod
    def of_prices(cls, name: str, prices: pd.Series) -> "History":
        return cls(name, log_percent_returns(prices), prices)

    @property
    def levels(self) -> pd.Series:
        """Return the series as its source has it: the prices, or else the returns."""
        return self.returns if self.prices is None else self.prices

    def with_levels(self, levels: pd.Series) -> "History":
        """Put other rows in the place of `levels`. The measure keeps to the rows that it had."""
        prices = None if self.prices is None else levels
        returns = (levels if prices is None else log_percent_returns(prices)).rename(
            self.returns.name
        )
        measure = None if self.measure is None else self.measure.reindex(returns.index)
        return self._replace(
            returns=returns, prices=prices, measure=measure, volume=None, bars=None
        )

    def on(self, rows: pd.Index) -> "History":
        return self.with_levels(self.levels.loc[rows])

    def renamed(self, labels: Mapping[Any, Any]) -> "History":
        measure = None if self.measure is None else self.measure.rename(labels)
        return self._replace(measure=measure).with_levels(self.levels.rename(labels))

    def warning(self, *texts: str) -> "History":
        return self._replace(warnings=(*self.warnings, *texts))

    def with_range(self, bars: pd.DataFrame, required: bool) -> "History":
        """Use the range as the measure, if it is required or at least half the days have one."""
        if not {"high", "low"} <= set(bars):
            if required:
                raise ValueError(
                    f'measure="range" needs the high and the low of the series, and found none in '
                    f'{self.name}. Use a file that has them, or measure="none".'
                )
            return self
        measure, doubts = parkinson(bars := bars[bars["close"].notna()])
        stale, findings = stale_closes(bars)
        measure = measure.mask(stale).mask(np.append(False, stale[:-1]), measure.shift())
        doubts += [f"{finding} Each such range was moved to that row." for finding in findings]
        return self.with_measure(measure.reindex(self.returns.index), doubts, required)

    def with_measure(self, measure: pd.Series, doubts: list[str], required: bool) -> "History":
        if required and measure.isna().all():
            raise ValueError(f"measure= has nothing to use. {' '.join(doubts)}")
        usable = required or measure.notna().mean() >= 0.5
        return self._replace(measure=measure if usable else None).warning(*doubts)
