"""The checks of a model's pieces, made when it is built."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from warmasv.numerics.jit import Floats
from warmasv.pomp.parameter import Parameter
from warmasv.pomp.reach import draws_at_random, is_users_code
from warmasv.pomp.rebinding import lost_name, only_computes

Piece = Callable[..., None]

_UNWRITTEN = 1e300


def try_out(
    pieces: Mapping[str, Piece],
    parameters: Sequence[Parameter],
    states: int,
    shocks: int,
    y: Floats,
) -> Floats:
    """Run the pieces uncompiled, where a wrong index is an error and not a crash.

    The log densities that come out are kept in checkpoints, so the inputs must never change.
    """
    for role, piece in pieces.items():
        if draws_at_random(piece):
            raise ValueError(
                f"{role} draws from np.random or random, so a seed would not fix the result. Make "
                "every draw from the standard normals in noise; shocks= gives start and step more."
            )
    calls = _calls(parameters, states, shocks, y)
    for role, piece in pieces.items():
        _try_piece(role, piece, calls[role])
    return calls["log_density"][0][-1]


def treats_particles_apart(
    pieces: Mapping[str, Piece],
    parameters: Sequence[Parameter],
    states: int,
    shocks: int,
    y: Floats,
) -> bool:
    """Whether a swarm may be cut into blocks. Not if a piece reads one particle for another."""

    def outcome(particles: slice) -> Floats:
        calls = _calls(parameters, states, shocks, y, particles)
        for role in ("start", "step", "log_density"):
            for arguments in calls[role]:
                _call(role, pieces[role], arguments)
        return np.vstack([arguments[0], arguments[-1]])

    try:
        in_parts = np.hstack([outcome(slice(2)), outcome(slice(2, None))])
    except ValueError:
        return False
    return np.allclose(in_parts, outcome(slice(None)), 1e-9, 0, equal_nan=True)


def _calls(
    parameters: Sequence[Parameter],
    states: int,
    shocks: int,
    y: Floats,
    particles: slice = slice(None),
) -> dict[str, list[list[Floats]]]:
    """The arguments of each piece's trials, which share one state."""
    series, shares, y = y.shape[1], np.linspace(0.2, 0.8, 5)[particles], y[[0, -1]]
    params = np.array([np.interp(shares, (0, 1), p.box) for p in parameters])
    noise = np.sin(np.arange(1.0, 1 + 5 * max(shocks, series))).reshape(-1, 5)[:, particles]
    state, out = np.zeros((states, len(shares))), np.full((series, len(shares)), _UNWRITTEN)
    further = {
        "start": [[noise[:shocks].copy()]],
        "step": [[noise[:shocks].copy(), previous] for previous in (np.full(series, np.nan), y[0])],
        "log_density": [[y[-1], out[0].copy()]],
        "observe": [[noise[:series].copy(), out]],
    }
    return {role: [[state, params, *rest] for rest in calls] for role, calls in further.items()}


def _try_piece(role: str, piece: Piece, calls: Sequence[Sequence[Floats]]) -> None:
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
            "against states, parameters and shocks."
        ) from error
    if returned is not None:
        raise ValueError(f"{role} returns a value. Write into its array in place instead.")
