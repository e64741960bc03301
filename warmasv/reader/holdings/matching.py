"""This module finds the series that a holding's name means, since sources spell tickers apart."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches

from warmasv.data.currencies import ticker_of
from warmasv.reader.cells.headings import normalize

_ALIAS = 4  # its place after the `_spellings`


def own_name(series: str) -> str:
    """Drop the name of the file, which a series has in front where several files hold several."""
    return series.rpartition(": ")[2]


class Names:
    """These are the names of the series, under each spelling that a holding may have."""

    def __init__(self, names: Iterable[str], aliases: Mapping[str, Iterable[str]] = {}) -> None:
        self.names = list(dict.fromkeys(names))
        self._by_spelling: dict[tuple[int, str], list[str]] = {}
        for name in self.names:
            others = ((_ALIAS, normalize(own_name(alias))) for alias in aliases.get(name, ()))
            for spelling in {*enumerate([name, *_spellings(own_name(name))[1:]]), *others}:
                self._by_spelling.setdefault(spelling, []).append(name)

    def find(self, label: str) -> str | None:
        """Return the one series that the most exact spelling gives, unless its market differs."""
        market = ticker_of(label).currency
        for spelling in enumerate([*_spellings(label), normalize(label)]):
            found = [
                name
                for name in self._by_spelling.get(spelling, ())
                if market is None or ticker_of(own_name(name)).currency in (None, market)
            ]
            if found and spelling[1]:
                return found[0] if len(found) == 1 else None
        return None

    def required(self, label: str, option: str) -> str:
        if name := self.find(label):
            return name
        raise ValueError(f"{option}= has {label!r}, which has no prices. {self.nearest(label)}")

    def nearest(self, label: str) -> str:
        by_text = {name.lower(): name for name in self.names}
        near = get_close_matches(label.lower(), by_text, 1, 0)
        return f"The nearest name of a series is {by_text[near[0]]!r}." if near else ""


def is_a_guess(label: str, series: str) -> bool:
    """Say whether only one of the two names a market abroad, so they may be different listings."""
    markets = {ticker_of(name).currency or "USD" for name in (label, own_name(series))}
    return len(markets) > 1 and normalize(label) != normalize(own_name(series))


def _spellings(name: str) -> list[str]:
    return [name, name, normalize(name), normalize(ticker_of(name).symbol)]
