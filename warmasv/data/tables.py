"""This module makes tables safe to open in a spreadsheet."""

from typing import Any

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@")


def _as_text(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_as_text, value))
    risky = isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS)
    return f"'{value}" if risky else value


class Table(pd.DataFrame):  # type: ignore[misc]
    """This DataFrame's `to_csv` and `to_excel` put an apostrophe before any formula.

    Its labels come from the user's files, which may come from anyone.
    """

    @property
    def _constructor(self) -> type["Table"]:
        return Table

    def to_csv(self, *args: Any, **kwargs: Any) -> Any:
        return self._without_formulas().to_csv(*args, **kwargs)

    def to_excel(self, *args: Any, **kwargs: Any) -> Any:
        return self._without_formulas().to_excel(*args, **kwargs)

    def _without_formulas(self) -> pd.DataFrame:
        safe = pd.DataFrame(self).rename(index=_as_text, columns=_as_text)
        for axis in safe.axes:
            axis.names = [_as_text(name) for name in axis.names]
        for position, dtype in enumerate(safe.dtypes):
            if dtype.kind == "O":
                safe.isetitem(position, safe.iloc[:, position].map(_as_text))
        return safe
