"""Check the options that only a book has."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from warmasv.data.arguments import choice, real
from warmasv.data.currencies import CODES
from warmasv.reader.holdings.headings import KINDS


class BookOptions(NamedTuple):
    holdings: Any
    amounts: str | None
    base: str | None
    trades: Mapping[str, float]
    shocks: Mapping[str, float]  # as fractions of the price
    proxies: Mapping[str, str]
    reading: Mapping[str, Any]  # the options for the files of prices

    @classmethod
    def checked(
        cls, holdings: Any, reading: Mapping[str, Any], **given: Any
    ) -> "BookOptions | None":
        if holdings is None:
            if unused := [name for name, value in given.items() if value is not None]:
                raise ValueError(f"{unused[0]}= is about a book. Give holdings=, or leave it out.")
            return None
        base = given["base"] and str(given["base"]).upper()
        if base and base not in CODES:
            raise ValueError(f'base="{given["base"]}" is no currency. Give a code such as USD.')
        trades, shocks, proxies = (_by_name(k, given[k]) for k in ("trade", "shock", "proxy"))
        return cls(
            holdings,
            given["amounts"] and choice("amounts", given["amounts"], KINDS),
            base,
            {name: real(f"trade[{name!r}]", amount) for name, amount in trades.items()},
            {name: _fraction(name, move) for name, move in shocks.items()},
            {name: str(other) for name, other in proxies.items()},
            reading,
        )


def _by_name(option: str, given: Any) -> dict[str, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping | pd.Series):
        raise ValueError(f"{option} is a {type(given).__name__}. Give a dict, by name.")
    return {str(name): value for name, value in given.items()}


def _fraction(name: str, move: Any) -> float:
    """Read a move in percent, as the number −10 or the text "-10%"."""
    if isinstance(move, str):
        try:
            move = float(move.strip().removesuffix("%") if "%" in move else "")
        except ValueError:
            raise ValueError(
                f"The shock to {name!r} is {move!r}. Give a move in percent, such as -10%."
            ) from None
    return real(f"shock[{name!r}]", move, -100) / 100
