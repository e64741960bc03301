"""Daily market returns for examples, computed from the prices that the arch package ships."""

import importlib.util
from pathlib import Path

import numpy as np
import pandas as pd

__all__ = ["nasdaq", "sp500", "wti"]


def sp500(*, prices: bool = False) -> pd.Series:
    """The S&P 500 index, 1999 to 2018, originally from Yahoo Finance.

    Parameters
    ----------
    prices : bool
        Return the closes themselves.

    Returns
    -------
    pandas.Series
        Daily log returns in percent, by date.

    Examples
    --------
    >>> from warmasv import datasets
    >>> len(datasets.sp500())
    5030
    """
    return _load("sp500", "Close", prices)


def nasdaq(*, prices: bool = False) -> pd.Series:
    """The NASDAQ Composite index, 1999 to 2018, originally from Yahoo Finance.

    Parameters
    ----------
    prices : bool
        Return the closes themselves.

    Returns
    -------
    pandas.Series
        Daily log returns in percent, by date.

    Examples
    --------
    >>> from warmasv import datasets
    >>> len(datasets.nasdaq().loc["2008"])
    253
    """
    return _load("nasdaq", "Close", prices)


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
    # Importing arch takes over a second, so find its file without running it.
    package = importlib.util.find_spec("arch")
    if package is None or package.origin is None:
        raise ImportError("The data sets come with the arch package. Run: pip install arch")
    table = pd.read_csv(
        Path(package.origin).parent / "data" / name / f"{name}.csv.gz", na_values="."
    )
    dates = pd.DatetimeIndex(pd.to_datetime(table["Date"], format="%m/%d/%Y"), name="date")
    closes = pd.Series(table[column].to_numpy(), dates, name=name).dropna()
    return closes if prices else 100 * np.log(closes).diff().iloc[1:]
