"""`Model` holds a partially observed Markov process: its data, parameters and functions."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from warmasv.data.arguments import integer
from warmasv.data.columns import checked_table
from warmasv.data.dates import label_text
from warmasv.data.regressors import on_rows_of
from warmasv.data.series import LARGEST, Observations
from warmasv.data.tables import Table
from warmasv.numerics.jit import Floats
from warmasv.pomp.fingerprint import fingerprint
from warmasv.pomp.parameter import Parameter, checked_value
from warmasv.pomp.pieces import Piece, compiled, covariates_named
from warmasv.pomp.validation import Validator
from warmasv.results import Summary, compose

Derived = Callable[[Floats, Mapping[str, float]], Mapping[str, Floats]]


class Model:
    """This is a model for the functions of `pomp`.

    Its pieces are plain functions in the part of Python that numba compiles. Each works on many
    particles at once and in place: `state`, `params` and `noise` have one row for each state,
    parameter and standard normal shock, and one column for each particle. Loops that use this
    module's `exp`, `log` and `tanh` vectorize, if rows are taken by index and not by unpacking.
    A piece that rebinds its array (``state = ...``), or draws from `np.random`, is refused.

    Parameters
    ----------
    y : series or table
        The observations, oldest first, with one column for each series.
    parameters : sequence of Parameter
        In the order of the rows of `params`.
    states : sequence of str
        The names of the rows of `state`.
    start : function (state, params, noise)
        Sets the state before the first observation.
    step : function (state, params, noise, previous)
        Advances the state to the next observation. `previous` is the one before: NaN at first,
        and where it is missing.
    log_density : function (state, params, y, out)
        Writes the log density of the observation `y` for each particle.
    shocks : int, optional
        The rows of `noise`; by default one for each state.
    observe : function (state, params, noise, out), optional
        Writes an observation for each particle, for simulations. Here `noise` and `out` have one
        row for each series.
    derived : function (state, params), optional
        Returns a dict of further quantities to report. It is ordinary NumPy code, and here
        `params` is a dict of floats.
    name : str
        For summaries.
    cache : bool
        Keep the compiled pieces on disk, until their file, or one that it imports from its own
        package or folder, changes.
    covariates : table or mapping, optional
        Known series, by name: aligned on y's dates, or else of its length. A piece takes those it
        needs as further arguments of the same names, as in ``step(state, params, noise, previous,
        rate)``. Each is a number: that of the date being reached, and for `start` the first.
    missing : {"raise", "drop", "gap"}
        What NaN in y is. "drop" leaves out the date. Over a "gap" the state moves on, and
        `log_density` is not called; if only some series are missing, it is called with their NaN,
        and must write the density of the others. Dates before the first value are left out.

    Examples
    --------
    >>> from warmasv import pomp
    >>> def start(state, params, noise):
    ...     state[0] = 0
    >>> def step(state, params, noise, previous):
    ...     state[0] += params[0] * noise[0]
    >>> def log_density(state, params, y, out):
    ...     out[:] = -0.5 * (y[0] - state[0]) ** 2 - 0.9189
    >>> walk = [pomp.Parameter("sigma", box=(0.1, 1), transform="log")]
    >>> model = pomp.Model([0.3, 1.1, 0.8], walk, ["level"], start, step, log_density)
    >>> round(pomp.pfilter(model, {"sigma": 0.5}, seed=1).loglik)
    -4
    """

    _has_code = True

    def __init__(
        self,
        y: Any,
        parameters: Sequence[Parameter],
        states: Sequence[str],
        start: Piece,
        step: Piece,
        log_density: Piece,
        *,
        shocks: int | None = None,
        observe: Piece | None = None,
        derived: Derived | None = None,
        name: str = "user's model",
        cache: bool = False,
        covariates: Any = None,
        missing: str = "raise",
    ) -> None:
        table, counts = checked_table(y, missing)
        self._data = table if counts.all() else table[counts]
        self._values = np.ascontiguousarray(self._data.to_numpy(copy=True))
        self.parameters = tuple(parameters)
        self.states = (states,) if isinstance(states, str) else tuple(states)
        self.name = name
        if not self.parameters or not all(isinstance(p, Parameter) for p in self.parameters):
            raise ValueError("parameters is not a list of pomp.Parameter. Declare each one so.")
        self._names = [parameter.name for parameter in self.parameters]
        for what, names in (("parameters", self._names), ("states", self.states)):
            if not names or len(set(names)) < len(names):
                raise ValueError(f"{what} has the names {names}. Give distinct ones, at least one.")
        self._shocks = len(self.states) if shocks is None else integer("shocks", shocks, 0, 1000)
        given = {"start": start, "step": step, "log_density": log_density, "observe": observe}
        for role, piece in given.items():
            if not callable(piece) and (piece is not None or role != "observe"):
                raise ValueError(
                    f"{role} is {piece!r:.40}, not a function. Give the function itself."
                )
        self._pieces = {
            role: getattr(f, "py_func", f) for role, f in given.items() if f is not None
        }
        self._derived, self._cache = derived, cache
        self._fingerprints: dict[str, str] = {}
        self._covariates = used_covariates(covariates, self._pieces, table.index, counts)
        self._covariate_values = np.array(self._covariates, float, order="C")
        validator = Validator(
            self._pieces,
            self.parameters,
            len(self.states),
            self._shocks,
            self._data,
            self._covariates,
        )
        self._test_densities, self._divisible = validator.densities(), validator.is_particlewise()

    @property
    def data(self) -> pd.DataFrame:
        """Return the observations."""
        return Table(self._data.copy())

    def summary(self) -> Summary:
        """Describe the data and the declared parameters."""
        table = pd.DataFrame(map(vars, self.parameters)).set_index("name").rename_axis(None)
        table["box"] = [f"{low:.3g} to {high:.3g}" for low, high in table["box"]]
        facts = {"data": self._describe(), "states": ", ".join(self.states)}
        if len(self._covariates.columns):
            facts["covariates"] = ", ".join(self._covariates)
        return compose(self.name, facts, table)

    def __repr__(self) -> str:
        return str(self.summary())

    def _describe(self) -> str:
        absent = np.isnan(self._values)
        rows = Observations(np.where(absent.all(axis=1), np.nan, 0), self._data.index)
        partial = int(np.sum(absent.any(axis=1) & ~absent.all(axis=1)))
        return rows._replace(missing="gap").describe() + f"; {partial:,} lack a series" * (
            partial > 0
        )

    def _compiled(self, role: str) -> Any:
        piece, version = self._pieces[role], self._fingerprint(role)
        return compiled(
            piece, role, self._cache, version, len(self._names), tuple(self._covariates)
        )

    def _params_table(self, values: Floats, particles: int) -> Floats:
        """Repeat the parameters for each particle, with a row for each covariate under them."""
        column = np.append(values, self._covariate_values[0])
        return np.repeat(column[:, None], particles, axis=1)

    def _fingerprint(self, role: str) -> str:
        """Return a piece's digest as of its first use, when numba freezes its constants."""
        if role not in self._fingerprints:
            self._fingerprints[role] = fingerprint(self._pieces[role])
        return self._fingerprints[role]

    def _position(self, name: Any, argument: str) -> int:
        if name not in self._names:
            raise ValueError(
                f"{argument} names {name!r}, which the model does not have. Its parameters are "
                f"{', '.join(self._names)}."
            )
        return self._names.index(name)

    def _vector(self, params: Any, argument: str = "params") -> Floats:
        """Turn a user's mapping, or a result that has one, into checked values in order."""
        params = getattr(params, "params", params)
        if not isinstance(params, Mapping | pd.Series):
            raise ValueError(
                f"{argument} is not a mapping. Give a value for each of {self._names}."
            )
        for name, _ in params.items():
            if name not in ("loglik", "loglik_se"):  # as in a row of a search's table
                self._position(name, argument)
        if missing := [name for name in self._names if name not in params]:
            raise ValueError(
                f"{argument} lacks {', '.join(missing)}. Give every parameter a value."
            )
        return np.array([checked_value(p, params[p.name]) for p in self.parameters])

    def _series(self, values: Floats, name: str = "estimate") -> pd.Series:
        return pd.Series(values, self._names, name=name, copy=True)

    def _quantities(self, state: Floats, values: Floats) -> dict[str, Floats]:
        """Return the states, and what the model derives from them."""
        params = dict(zip(self._names, values.tolist(), strict=True))
        derived = self._derived(state, params) if self._derived else {}
        return {**dict(zip(self.states, state, strict=True)), **derived}


def check_model(model: Any) -> None:
    if not isinstance(model, Model):
        raise ValueError(
            f"model is a {type(model).__name__}, not a pomp.Model. Make one first, for example "
            "with pomp.stochastic_leverage(y)."
        )
    if not model._has_code:
        raise ValueError(
            "This model came from a file, which holds its data but not its code. Build it again "
            "with pomp.Model, and give it to load as model=."
        )


def used_covariates(
    given: Any, pieces: Mapping[str, Piece], index: pd.Index, counts: Any
) -> pd.DataFrame:
    named = {name: role for role, f in pieces.items() for name in covariates_named(f, role)}
    if given is None:
        table = pd.DataFrame(index=index[counts])
    elif named:
        table = on_rows_of(index, given, "covariates", named.__contains__)[counts]
    else:
        raise ValueError(
            "No piece takes a covariate, so they would be ignored. Name each as a further "
            "argument, as in step(state, params, noise, previous, rate)."
        )
    for name, role in named.items():
        if name not in table:
            raise ValueError(
                f"{role} takes {name}, but covariates has no such column. Give it by name, as in "
                f"covariates={{{name!r}: values}}."
            )
        if len(bad := np.flatnonzero(~(table[name].abs() < LARGEST))):
            raise ValueError(
                f"The covariate {name} is missing or not finite at "
                f"{label_text(table.index[bad[0]])} (first of {len(bad):,} such). Fill it in on "
                "every date of y, the gaps too."
            )
    return table[sorted(named)]
