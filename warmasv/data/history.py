"""One series with all that its source says of it: prices, returns and a measure."""

from typing import NamedTuple

import pandas as pd

from warmasv.data.ranges import parkinson
from warmasv.data.units import log_percent_returns


class History(NamedTuple):
    name: str
    returns: pd.Series
    prices: pd.Series | None = None  # None where the source holds returns
    measure: pd.Series | None = None  # on the rows of `returns`
    reading: str | None = None  # what the reader chose and dropped
    warnings: tuple[str, ...] = ()

    @classmethod
    def of_prices(cls, name: str, prices: pd.Series) -> "History":
        return cls(name, log_percent_returns(prices), prices)

    def with_range(self, bars: pd.DataFrame, required: bool) -> "History":
        """Unless it is required, the range is taken only if at least half of the days have one."""
        if not {"high", "low"} <= set(bars):
            if required:
                raise ValueError(
                    f"--measure range needs the high and the low of the series, and found none in "
                    f"{self.name}. Use a file that has them, or --measure none."
                )
            return self
        measure, doubts = parkinson(bars[bars["close"].notna()])
        return self.with_measure(measure.reindex(self.returns.index), doubts, required)

    def with_measure(self, measure: pd.Series, doubts: list[str], required: bool) -> "History":
        if required and measure.isna().all():
            raise ValueError(f"--measure: {' '.join(doubts)}")
        usable = required or measure.notna().mean() >= 0.5
        return self._replace(
            measure=measure if usable else None, warnings=(*self.warnings, *doubts)
        )
