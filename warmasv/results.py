"""What all results share: they cannot be changed, and they print as a short table."""

import html
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from warmasv.exceptions import SVWarning

_WIDTH = 88


class Summary(str):
    """Text that shows as itself at a prompt and in a notebook."""

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self)}</pre>"


def compose(
    title: str,
    *sections: pd.DataFrame | Mapping[str, Any] | str,
    warnings: Iterable[SVWarning] = (),
) -> Summary:
    """Lay out a title, then tables, labelled values and remarks, then the warnings."""
    blocks = [_render(section) for section in sections if len(section)]
    blocks += [_render(f"{type(warning).__name__}: {warning}") for warning in warnings]
    return Summary(f"{title}\n{'-' * min(len(title), _WIDTH)}\n" + "\n\n".join(blocks))


def _render(section: pd.DataFrame | Mapping[str, Any] | str) -> str:
    if isinstance(section, str):
        return textwrap.fill(section, _WIDTH, subsequent_indent="  ")
    if isinstance(section, pd.DataFrame):
        return str(section.to_string(float_format=_number, na_rep="-"))
    width = max(map(len, section))
    return "\n".join(f"{label:<{width}}  {_number(value)}" for label, value in section.items())


def _number(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    if 1000 <= abs(value) < 1e12:
        return f"{value:.2f}"
    return f"{value:.4f}" if value == 0 or 0.01 <= abs(value) < 1000 else f"{value:.3g}"


def read_only(array: Any) -> Any:
    """A view that cannot be written to."""
    view = array.view()
    view.setflags(write=False)
    return view


class Result(ABC):
    """Base of the frozen dataclasses that the public functions return."""

    def __post_init__(self) -> None:
        fields = self.__dict__
        for name, value in fields.items():
            if type(value) is np.ndarray:
                fields[name] = read_only(value)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        Result.__post_init__(self)

    @abstractmethod
    def summary(self) -> Summary:
        """A short table of the result, with any warnings about it."""

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()
