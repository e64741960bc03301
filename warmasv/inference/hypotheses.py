"""This module defines the null hypotheses. Each is one object, and `runner` tests any of them."""

import math
from typing import Any, NamedTuple

from warmasv.data.arguments import MAX_ORDER, choice, integer, real
from warmasv.inference.statistic import Restriction
from warmasv.model.laws import ClassicLaw, Gaussian, classic_law_named
from warmasv.model.parameters import Parameters


class Hypothesis(NamedTuple):
    subject: str
    null_param: str
    null_value: float
    restriction: Restriction
    model: dict[str, Any]  # the arguments of `svp` that the hypothesis sets
    own_options: tuple[str, ...] = ()  # those it lets the user set, beyond the common ones
    stationary_only: bool = False
    direction: str = "two-sided"

    def null_model(self, fitted: Parameters) -> Parameters:
        """Return the fit at the null's order, with the values that the null sets."""
        _, nu, rho = self.restriction
        law = fitted.law if math.isnan(nu) else fitted.law.with_shape(nu=nu)
        return fitted._replace(law=law, rho=None if math.isnan(rho) else rho)

    def describe(self) -> tuple[str, str]:
        """Describe the null and the alternative."""
        if self.restriction.p < self.model["p"]:
            return f"p = {self.restriction.p}", f"p = {self.model['p']}"
        null = f"{self.null_param} = {self.null_value:g}"
        sign = {"two-sided": "!=", "less": "<", "greater": ">"}[self.direction]
        return null, null.replace("=", sign)


def order(p_null: Any, p_alt: Any) -> Hypothesis:
    lower, higher = integer("p_null", p_null, 1, MAX_ORDER), integer("p_alt", p_alt, 1, MAX_ORDER)
    if higher <= lower:
        raise ValueError(f"p_alt={higher} is not above p_null={lower}. Give a larger p_alt.")
    return Hypothesis(
        f"AR Order (p0={lower} vs p={higher})",
        ", ".join(f"phi_{j + 1}" for j in range(lower, higher)),
        0.0,
        Restriction(lower),
        {"p": higher},
        ("error_type",),
        stationary_only=True,
    )


def leverage(p: Any, rho_null: Any, error_type: Any) -> Hypothesis:
    rho, p = real("rho_null", rho_null, -1, 1), integer("p", p, 1, MAX_ORDER)
    law = classic_law_named(error_type)
    return Hypothesis(
        f"Leverage ({law.name})",
        "rho",
        rho,
        Restriction(p, rho=rho),
        {"p": p, "leverage": True},
        ("error_type", "rho_type", "trunc_lev"),
        stationary_only=law is Gaussian,
    )


def tails(law: type[ClassicLaw], p: Any, nu_null: Any, direction: Any) -> Hypothesis:
    if nu_null is None:
        raise ValueError("nu_null is required. Give the value of nu to test.")
    nu, p = law.declared[0].checked(nu_null, "nu_null"), integer("p", p, 1, MAX_ORDER)
    return Hypothesis(
        law.name,
        "nu",
        nu,
        Restriction(p, nu=nu),
        {"p": p, "error_type": law.name},
        direction=choice("direction", direction, ("two-sided", "less", "greater")),
    )
