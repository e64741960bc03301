"""This module checks a model's pieces when the model is built."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from warmasv.numerics.jit import Floats
from warmasv.pomp.fingerprint import draws_at_random, is_users_code
from warmasv.pomp.parameter import Parameter
from warmasv.pomp.pieces import Piece, covariates_named
from warmasv.pomp.rebinding import lost_name, only_computes

_UNWRITTEN = 1e300
_MOST_PATTERNS = 50
_FILTERING = ("start", "step", "log_density")


class Validator(NamedTuple):
    """This runs the pieces uncompiled on five particles, where a wrong index raises an error."""

    pieces: Mapping[str, Piece]
    parameters: Sequence[Parameter]
    states: int
    shocks: int
    y: pd.DataFrame
    covariates: pd.DataFrame

    def densities(self) -> Floats:
        """Check each piece, and return log densities. Files keep those, so the inputs are fixed."""
        for role, piece in self.pieces.items():
            if draws_at_random(piece):
                raise ValueError(
                    f"{role} draws from np.random or random, so a seed would not fix the result. "
                    "Make every draw from the standard normals in noise; shocks= gives start and "
                    "step more."
                )
        calls = self._calls()
        for role, piece in self.pieces.items():
            _check_piece(role, piece, calls[role])
        self._check_partial_rows()
        return np.asarray(calls["log_density"][0][3])

    def is_particlewise(self) -> bool:
        """Tell whether no piece reads one particle for another, so that blocks can be used."""
        try:
            in_parts = [self._outcome(self._calls(part)) for part in (slice(2), slice(2, None))]
        except ValueError:
            return False
        return np.allclose(np.hstack(in_parts), self._outcome(self._calls()), 1e-9, 0, True)

    def _check_partial_rows(self) -> None:
        """Refuse a piece that overlooks a NaN in y, which would make every particle fail."""
        absent = self.y.isna().to_numpy()
        partial = absent[absent.any(axis=1) & ~absent.all(axis=1)]
        for pattern in np.unique(partial, axis=0)[:_MOST_PATTERNS]:
            lacking = ", ".join(self.y.columns[pattern])
            usual = np.isnan(self._outcome(self._calls()))
            for role, place, name in (("step", 3, "previous"), ("log_density", 2, "y")):
                calls = self._calls()
                calls[role][-1][place][pattern] = np.nan
                if (np.isnan(self._outcome(calls)) & ~usual).all(axis=1).any():
                    raise ValueError(
                        f"{role} gives NaN on a date that lacks {lacking}. Test {name} with "
                        'math.isnan, and use the series that are there; or give missing="drop".'
                    )

    def _outcome(self, calls: Mapping[str, Sequence[Sequence[Any]]]) -> Floats:
        """Run the pieces, and return the state with the log densities under it."""
        for role in _FILTERING:
            for arguments in calls[role]:
                _call(role, self.pieces[role], arguments)
        return np.vstack([arguments[0], arguments[3]])

    def _calls(self, particles: slice = slice(None)) -> dict[str, list[list[Any]]]:
        """Build the arguments of each piece's test calls, which share one state."""
        first, last = (
            ends.to_numpy(copy=True) for ends in (self.y.bfill().iloc[0], self.y.ffill().iloc[-1])
        )
        series, shocks, shares = len(first), self.shocks, np.linspace(0.2, 0.8, 5)[particles]
        params = np.array([np.interp(shares, (0, 1), p.box) for p in self.parameters])
        noise = np.sin(np.arange(1.0, 1 + 5 * max(shocks, series))).reshape(-1, 5)[:, particles]
        state, out = (
            np.zeros((self.states, len(shares))),
            np.full((series, len(shares)), _UNWRITTEN),
        )
        further = {
            "start": [[noise[:shocks].copy()]],
            "step": [[noise[:shocks].copy(), previous] for previous in (first * np.nan, first)],
            "log_density": [[last, out[0].copy()]],
            "observe": [[noise[:series].copy(), out]],
        }
        return {
            role: [[state, params, *rest, *self._covariates_of(role)] for rest in further[role]]
            for role in self.pieces
        }

    def _covariates_of(self, role: str) -> list[np.float64]:
        """Return a piece's covariates at their largest, since a zero would hide their effect."""
        names = [n for n in covariates_named(self.pieces[role], role) if n in self.covariates]
        columns = self.covariates[names].to_numpy().T
        return [column[np.abs(column).argmax()] for column in columns]


def _check_piece(role: str, piece: Piece, calls: Sequence[Sequence[Floats]]) -> None:
    target, array = (0, "state") if role in ("start", "step") else (3, "out")
    first_inputs, changed = [argument.copy() for argument in calls[0]], False
    for arguments in calls:
        before = arguments[target].tobytes()
        _call(role, piece, arguments)
        changed |= arguments[target].tobytes() != before
    if array == "out" and not changed:
        raise ValueError(f"{role} left out as it was. Write into it: out[:] = ...")
    if not is_users_code(piece):
        return
    if name := lost_name(piece, first_inputs, target, changed):
        raise ValueError(
            f"{role} rebinds the name {name}, so the new value never reaches {array}. Write into "
            f"the array instead: {array}[:] = ..., or the same for a row or an element."
        )
    if not changed and only_computes(piece):
        raise ValueError(
            f"{role} computes values, but left state as it was. Write into it, in any helper too: "
            "state[:] = ..., and not state = ..."
        )


def _call(role: str, piece: Callable[..., object], arguments: Sequence[Floats]) -> None:
    try:
        with np.errstate(all="ignore"):
            returned = piece(*arguments)
    except (IndexError, KeyError, TypeError, ValueError) as error:
        raise ValueError(
            f"{role} failed on a trial swarm: {error}. Check its arguments, and its rows "
            "against states, parameters, shocks and covariates."
        ) from error
    if returned is not None:
        raise ValueError(f"{role} returns a value. Write into its array in place instead.")
