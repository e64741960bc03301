"""Tables that are safe to open in a spreadsheet."""

from typing import Any

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@")


def _as_text(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_as_text, value))
    risky = isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS)
    return f"'{value}" if risky else value


class Table(pd.DataFrame):  # type: ignore[misc]
    """A DataFrame whose `to_csv` puts an apostrophe before text that would run as a formula.

    Its labels come from the user's files, which may come from anyone.
    """

    @property
    def _constructor(self) -> type["Table"]:
        return Table

    def to_csv(self, *args: Any, **kwargs: Any) -> Any:
        safe = pd.DataFrame(self).rename(index=_as_text, columns=_as_text)
        safe.index.names = [_as_text(name) for name in safe.index.names]
        for position, dtype in enumerate(safe.dtypes):
            if dtype.kind == "O":
                safe.isetitem(position, safe.iloc[:, position].map(_as_text))
        return safe.to_csv(*args, **kwargs)
