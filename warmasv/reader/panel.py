"""`read_panel` reads the prices of many assets, and lays them side by side."""

import os
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from warmasv.data.arguments import choice
from warmasv.data.dates import by_local_day, is_dated
from warmasv.data.history import History
from warmasv.data.partial_days import partial_day_warnings
from warmasv.data.series import Observations
from warmasv.data.tables import Table
from warmasv.data.units import marked_table
from warmasv.exceptions import DataWarning, SVWarning, gathered, warn
from warmasv.numerics.progress import with_progress
from warmasv.reader.choices import Choices
from warmasv.reader.histories import Wanted, read_histories
from warmasv.reader.names import by_name
from warmasv.results import Result, Summary, compose

_SHOWN = 30


@dataclass(frozen=True, repr=False, eq=False)
class Panel(Result):
    """These are the prices of many assets: frames with a column for each, on all their dates.

    A cell is NaN where its asset has no such value.

    Attributes
    ----------
    open, high, low, close : pandas.DataFrame
        The prices, adjusted as in `read_prices`.
    returns : pandas.DataFrame
        Log returns in percent, each from its asset's own last close.
    ranges : pandas.DataFrame
        The `range_variance` of each return's day, for the assets that have one on most days.
    warnings : tuple of SVWarning
        The warnings that were raised about the files. They name any series that was left out.
    """

    open: pd.DataFrame
    high: pd.DataFrame
    low: pd.DataFrame
    close: pd.DataFrame
    returns: pd.DataFrame
    ranges: pd.DataFrame
    warnings: tuple[SVWarning, ...]

    def summary(self) -> Summary:
        seen = self.returns.notna()
        columns = {"returns": seen.sum(), "ranges": self.ranges.count()}
        columns |= {"first": seen.idxmax(), "last": seen[::-1].idxmax()}
        more = f"These are the first {_SHOWN} assets." * (seen.shape[1] > _SHOWN)
        return compose(_title(self), pd.DataFrame(columns)[:_SHOWN], more, warnings=self.warnings)


def read_panel(
    paths: Any,
    column: str | int | None = None,
    *,
    kind: str | None = None,
    quiet: bool = False,
    **options: Any,
) -> Panel:
    """Read many files of prices, or one wide or long file, on the union of their dates.

    Each series passes through the stages of `read_prices`. Daily rows are matched by their own
    local dates. A file that cannot be read is an error, and one series of a file that holds others
    is left out with a warning.

    Parameters
    ----------
    paths : path, sequence of paths, or mapping of names to paths
        A file of one series lends it its name, unless a mapping gives another.
    column : str or int, optional
        The close in each file: a heading, or a number from 1.
    kind : {"prices", "returns"}, optional
        What the files hold, if that cannot be told. Returns are kept as they are, with no prices.
    quiet : bool
        Do not print what was read.
    **options
        How the files are dated and written, as in `read_returns`: `dayfirst`, `decimal` and so on.

    Returns
    -------
    Panel

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from warmasv import read_panel
    >>> text = "date,ALP,BRV\\n2024-01-11,100,50\\n2024-01-12,101,\\n2024-01-15,99,51"
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (file := pathlib.Path(folder, "prices.csv")).write_text(text)
    ...     read_panel(file, quiet=True).returns.round(1).to_dict("list")
    {'ALP': [1.0, -2.0], 'BRV': [nan, 2.0]}
    """
    for name in options.keys() - Choices.__dataclass_fields__.keys():
        raise TypeError(f"read_panel() got an unexpected keyword argument {name!r}")
    kind = kind and choice("kind", kind, ("prices", "returns"))
    panel = panel_of(paths, Wanted(column, kind, "drop", None, Choices.among(options)))
    if not quiet:
        print(f"Read: {_title(panel)}.", file=sys.stderr)
    warn(panel.warnings)
    return panel


def panel_of(paths: Any, wanted: Wanted) -> Panel:
    """Return the panel, with its warnings attached but not yet issued."""
    readers, histories = _readers(paths, wanted._replace(takes_pegs=True)), dict[str, History]()
    doubts: dict[str, list[SVWarning]] = {}
    for name, read in with_progress(readers.items(), len(readers), "series", True):
        try:
            histories[name] = history = read()
            doubts[name] = [*map(DataWarning, [*history.warnings, *partial_day_warnings(history)])]
        except ValueError as error:
            doubts[name] = [DataWarning(f"It was left out, since it cannot be read: {error}")]
    if not histories:
        raise ValueError(f"No series could be read. {gathered(doubts)[0]}")
    _check_alike(histories)

    def table(part: Callable[[History], pd.Series | None]) -> pd.DataFrame:
        own = {name: part(history) for name, history in histories.items()}
        found = {name: by_local_day(series) for name, series in own.items() if series is not None}
        joined = pd.concat(found, axis=1, sort=True) if found else pd.DataFrame(dtype=float)
        joined.attrs = {}
        return Table(joined.reindex(columns=list(histories)).astype(float))

    close, returns = table(lambda each: each.prices), table(lambda each: each.returns)
    bars = {key: table(partial(_bar, key)).reindex(close.index) for key in ("open", "high", "low")}
    ranges = table(lambda each: each.measure).reindex(returns.index)
    returns = marked_table(returns) if len(close) else returns
    return Panel(**bars, close=close, returns=returns, ranges=ranges, warnings=gathered(doubts))


def _readers(paths: Any, wanted: Wanted) -> dict[str, Callable[[], History]]:
    """Name each series after its file if it is alone there, and else by its own heading."""
    files = by_name(list(paths) if isinstance(paths, Iterator) else paths)
    if not files or not all(isinstance(path, str | os.PathLike) for path in files.values()):
        raise ValueError("paths is empty, or holds something else. Give the paths of price files.")
    if folders := [path for path in files.values() if os.path.isdir(path)]:
        raise ValueError(f"{folders[0]} is a folder. Give its files, as Path.glob lists them.")
    found = []
    for file, path in with_progress(files.items(), len(files), "files", True):
        readers = read_histories(path, file, wanted)
        takes_its_name = len(readers) == 1 and (len(files) > 1 or isinstance(paths, Mapping))
        found += [(file, file if takes_its_name else own, read) for own, read in readers.items()]
    counts = Counter(name for _, name, _ in found)
    return {name if counts[name] == 1 else f"{file}: {name}": read for file, name, read in found}


def _bar(field: str, history: History) -> pd.Series | None:
    return None if history.bars is None else history.bars.get(field)


def _check_alike(histories: Mapping[str, History]) -> None:
    """Refuse series that cannot be set side by side."""
    of_returns = [name for name, each in histories.items() if each.prices is None]
    if 0 < len(of_returns) < len(histories):
        raise ValueError(
            f"{of_returns[0]!r} holds returns, whose units are unknown, and others hold prices. "
            'Give prices for all. If it has prices, give kind="prices" (--kind).'
        )
    undated = [name for name, each in histories.items() if not is_dated(each.returns.index)]
    if undated and (
        len(undated) < len(histories) or len({len(each.returns) for each in histories.values()}) > 1
    ):
        raise ValueError(
            f"{undated[0]!r} has no dates to match with the others'. Give dated files."
        )


def _title(panel: Panel) -> str:
    days, count = (
        Observations(np.zeros(len(panel.returns)), panel.returns.index),
        panel.returns.shape[1],
    )
    return f"{count:,} asset{'s' * (count > 1)}, {days.describe()}"
