"""Daily market returns for examples, computed from the prices that the arch package ships."""

import importlib.util
from pathlib import Path

import pandas as pd

from warmasv.data.arguments import choice
from warmasv.data.history import History
from warmasv.data.units import log_percent_returns

__all__ = ["nasdaq", "sp500", "wti"]


def sp500(*, prices: bool = False, ohlc: bool = False) -> pd.Series | pd.DataFrame:
    """The S&P 500 index, 1999 to 2018, originally from Yahoo Finance.

    Parameters
    ----------
    prices : bool
        Return the closes themselves.
    ohlc : bool
        Return the columns open, high, low and close, as `read_prices` does.

    Returns
    -------
    pandas.Series or pandas.DataFrame
        Daily log returns in percent, or the prices, by date.

    Examples
    --------
    >>> from warmasv import datasets
    >>> len(datasets.sp500())
    5030
    >>> list(datasets.sp500(ohlc=True))
    ['open', 'high', 'low', 'close']
    """
    return _bars("sp500") if ohlc else _load("sp500", "Close", prices)


def nasdaq(*, prices: bool = False, ohlc: bool = False) -> pd.Series | pd.DataFrame:
    """The NASDAQ Composite index, 1999 to 2018, originally from Yahoo Finance.

    Parameters
    ----------
    prices : bool
        Return the closes themselves.
    ohlc : bool
        Return the columns open, high, low and close, as `read_prices` does.

    Returns
    -------
    pandas.Series or pandas.DataFrame
        Daily log returns in percent, or the prices, by date.

    Examples
    --------
    >>> from warmasv import datasets
    >>> len(datasets.nasdaq().loc["2008"])
    253
    """
    return _bars("nasdaq") if ohlc else _load("nasdaq", "Close", prices)


def wti(*, prices: bool = False) -> pd.Series:
    """The spot price of West Texas Intermediate crude oil, 1986 to 2019, originally from FRED.

    Parameters
    ----------
    prices : bool
        Return the prices themselves, in dollars a barrel.

    Returns
    -------
    pandas.Series
        Log returns in percent from one trading day to the next, by date.

    Examples
    --------
    >>> from warmasv import datasets
    >>> float(datasets.wti(prices=True).iloc[0])
    25.56
    """
    return _load("wti", "DCOILWTICO", prices)


def _load(name: str, column: str, prices: bool) -> pd.Series:
    closes = _table(name)[column].rename(name).dropna()
    return closes if prices else log_percent_returns(closes)


def _bars(name: str) -> pd.DataFrame:
    return _table(name)[["Open", "High", "Low", "Close"]].rename(columns=str.lower)


def _table(name: str) -> pd.DataFrame:
    # Importing arch takes over a second, so find its file without running it.
    package = importlib.util.find_spec("arch")
    if package is None or package.origin is None:
        raise ImportError("The data sets come with the arch package. Run: pip install arch")
    table = pd.read_csv(
        Path(package.origin).parent / "data" / name / f"{name}.csv.gz", na_values="."
    )
    dates = pd.DatetimeIndex(pd.to_datetime(table["Date"], format="%m/%d/%Y"), name="date")
    return table.set_axis(dates)


def bundled_history(name: str, measure: str | None) -> History:
    """Return a dataset as a file of it would be read, with its range unless `measure` is "none"."""
    if measure not in (None, "range", "none"):
        raise ValueError(
            f'measure="{measure}" names a column, and dataset= has no file. Give '
            'measure="range" or none.'
        )
    name = choice("dataset", name, __all__)
    bars = wti(prices=True).to_frame("close") if name == "wti" else _bars(name)
    history = History.of_prices(name, bars["close"].rename(name))
    return history if measure == "none" else history.with_range(bars, required=measure == "range")
