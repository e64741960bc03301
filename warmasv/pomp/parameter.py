"""`Parameter` declares the name, the range and the scale of one of a model's parameters."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from warmasv.data.arguments import choice, flag, real
from warmasv.numerics.elementary import rough_exp
from warmasv.numerics.jit import Floats, kernel

# Each transform maps its range onto the whole line.
RANGES = {
    "identity": (-math.inf, math.inf),
    "log": (0.0, math.inf),
    "logit": (0.0, 1.0),
    "correlation": (-1.0, 1.0),
}
_IDENTITY, _LOG, _LOGIT, _CORRELATION = range(4)


@kernel
def constrain(transform: int, free: Floats, out: Floats) -> None:
    if transform == _LOG:
        for i in range(len(free)):
            out[i] = rough_exp(free[i])
    elif transform == _LOGIT:
        for i in range(len(free)):
            out[i] = 1 / (1 + rough_exp(-free[i]))
    elif transform == _CORRELATION:
        for i in range(len(free)):
            out[i] = 1 - 2 / (1 + rough_exp(free[i]))
    else:
        for i in range(len(free)):
            out[i] = free[i]


@dataclass(frozen=True)
class Parameter:
    """This declares one parameter of a `Model`.

    Parameters
    ----------
    name : str
        Its key in every mapping of parameters.
    box : (float, float)
        The range that `search` draws starts from.
    transform : {"identity", "log", "logit", "correlation"}
        The scale on which IF2 perturbs it: for any number, a positive one, one in (0, 1), and one
        in (−1, 1) by log((1 + x) / (1 − x)). A "log" parameter may be fixed at 0.
    rw_sd : float
        The standard deviation of the perturbations on that scale.
    initial : bool
        Whether it only sets the first state, and so is perturbed only there.

    Examples
    --------
    >>> from warmasv import pomp
    >>> pomp.Parameter("sigma", box=(0.1, 1), transform="log").rw_sd
    0.02
    """

    name: str
    box: tuple[float, float]
    transform: str = "identity"
    rw_sd: float = 0.02
    initial: bool = False

    def __post_init__(self) -> None:
        fields = self.__dict__
        fields["transform"] = choice("transform", self.transform, RANGES)
        fields["rw_sd"] = real(f"rw_sd of {self.name}", self.rw_sd, 0, closed=True)
        fields["initial"] = flag("initial", self.initial)
        if np.shape(self.box) != (2,):
            raise ValueError(f"The box of {self.name} is {self.box!r}. Give (lowest, highest).")
        ends = (real(f"box of {self.name}", end, *RANGES[self.transform]) for end in self.box)
        fields["box"] = tuple(sorted(ends))


def checked_value(parameter: Parameter, value: Any) -> float:
    return real(
        parameter.name, value, *RANGES[parameter.transform], closed=parameter.transform == "log"
    )


def transform_code(parameter: Parameter) -> int:
    return list(RANGES).index(parameter.transform)


def to_free(parameter: Parameter, value: Any) -> Any:
    """Transform values of a parameter to the unconstrained scale."""
    with np.errstate(divide="ignore"):
        if parameter.transform == "log":
            return np.log(value)
        if parameter.transform == "logit":
            return np.log(value) - np.log1p(-value)
        return 2 * np.arctanh(value) if parameter.transform == "correlation" else value


def from_free(parameter: Parameter, free: Any) -> Floats:
    values = np.array(free, dtype=float, ndmin=1)
    constrain(transform_code(parameter), values, values)
    lowest, highest = RANGES[parameter.transform]  # far out, rounding would reach the ends
    return np.asarray(np.clip(values, np.nextafter(lowest, 1), np.nextafter(highest, 0)))
