"""This module holds the user's options for reading a file, and names them in messages."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from warmasv.data.arguments import choice, flag, integer

Read = TypeVar("Read")


def option(name: str, value: str = "") -> str:
    """Spell an option as both Python and the command do."""
    return f"{name}={value} (--{name.replace('_', '-')})"


class OptionError(ValueError):
    """A file could not be read, and one of the `Choices` named in `options` may mend that."""

    def __init__(self, message: str, *options: str) -> None:
        super().__init__(message)
        self.options = options


@dataclass(frozen=True, kw_only=True)
class Choices:
    """These are the options of `read_returns` that hold for any column of a file."""

    date_column: str | int | bool | None = None
    dayfirst: bool | None = None
    date_format: str | None = None
    newest_first: bool = False
    sort_dates: bool = False
    duplicates: str | None = None
    decimal: str | None = None
    na_values: Any = ()
    sep: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    skip_rows: int = 0

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "Choices":
        """Pick the reading options out of the arguments of a call."""
        return cls(**{k: v for k, v in arguments.items() if k in cls.__dataclass_fields__})

    def __post_init__(self) -> None:
        fields = self.__dict__
        for name, options in (("duplicates", ("first", "last")), ("decimal", (".", ","))):
            fields[name] = fields[name] and choice(name, fields[name], options)
        for name in ("newest_first", "sort_dates"):
            fields[name] = flag(name, fields[name])
        fields["dayfirst"] = None if self.dayfirst is None else flag("dayfirst", self.dayfirst)
        fields["skip_rows"] = integer("skip_rows", self.skip_rows, 0, 10**9)
        texts = [self.na_values] if np.isscalar(self.na_values) else self.na_values
        fields["na_values"] = frozenset(str(text).lower() for text in texts)


def with_needed_choices(
    read: Callable[[Choices], Read], given: Mapping[str, Any], **always: Any
) -> tuple[Read, set[str]]:
    """Read a further file, and return it with the names of the options that it took.

    The `given` options describe the prices, so this file gets only those that its errors ask for.
    """
    used = always
    while True:
        try:
            return read(Choices.among(used)), set(used)
        except OptionError as error:
            asked = {k: given[k] for k in error.options if k in given and k not in used}
            if not asked:
                raise
            used |= asked
