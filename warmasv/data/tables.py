"""This module makes tables safe to open in a spreadsheet, and to typeset."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from warmasv.data.latex import as_latex

_FORMULA_STARTS = ("=", "+", "-", "@")


def _as_text(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_as_text, value))
    risky = isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS)
    return f"'{value}" if risky else value


class Table(pd.DataFrame):  # type: ignore[misc]
    """This DataFrame's `to_csv` and `to_excel` put an apostrophe before any formula.

    Its `to_latex` escapes text, and has the parameters' Greek letters, unless `escape` is given.
    Its labels come from the user's files, which may come from anyone.
    """

    @property
    def _constructor(self) -> type["Table"]:
        return Table

    def to_csv(self, *args: Any, **kwargs: Any) -> Any:
        return self._with_text(_as_text).to_csv(*args, **kwargs)

    def to_excel(self, *args: Any, **kwargs: Any) -> Any:
        return self._with_text(_as_text).to_excel(*args, **kwargs)

    def to_latex(self, *args: Any, **kwargs: Any) -> Any:
        if "escape" in kwargs:
            return pd.DataFrame(self).to_latex(*args, **kwargs)
        if "columns" in kwargs and kwargs["columns"] is not None:
            kwargs["columns"] = [*map(as_latex, kwargs["columns"])]
        if isinstance(formatters := kwargs.get("formatters"), dict):
            kwargs["formatters"] = {as_latex(name): own for name, own in formatters.items()}
        options = {"escape": False, "na_rep": "--", "multirow": False} | kwargs
        return self._with_text(as_latex).to_latex(*args, **options)

    def _with_text(self, convert: Callable[[Any], Any]) -> pd.DataFrame:
        """Convert every label, and every cell that may be text."""
        table = pd.DataFrame(self).rename(index=convert, columns=convert)
        for axis in table.axes:
            axis.names = [convert(name) for name in axis.names]
        for position, dtype in enumerate(table.dtypes):
            if dtype.kind == "O":
                table.isetitem(position, table.iloc[:, position].map(convert))
        return table
