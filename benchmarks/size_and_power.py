"""How often each test rejects at the 5% level, and the closed form's error by simulation."""

import argparse
import warnings
from typing import Any, NamedTuple

import numpy as np

import warmasv
from benchmarks.timing import print_header, print_row
from warmasv.inference.confidence_set import ConfidenceSet
from warmasv.model.laws import law_named
from warmasv.model.parameters import Parameters
from warmasv.numerics.threads import parallel_map, thread_count

T, N, LEVEL = 1000, 39, 0.05
CONFIDENCE, N_WITH_CONFIDENCE = 0.99, 99  # 39 replicates would reject only at 2.5% + 1%
VARIANTS = ("LMC", "LMC, HAC", "MMC", "MMC, HAC")


class Design(NamedTuple):
    label: str
    test: str
    arguments: dict[str, Any]
    null: dict[str, Any]
    alternative: dict[str, Any]


def _leverage(phi: float, sigy: float, sigv: float, **law: Any) -> Design:
    model = {"phi": phi, "sigy": sigy, "sigv": sigv, **law}
    tails = f", {law['error_type']} {law['nu']}" if law else ""
    arguments = {"error_type": law.get("error_type", "Gaussian")}
    alternative = model | {"leverage": True, "rho": -0.7}
    return Design(f"leverage: ({phi}, {sigy}, {sigv}){tails}", "lev", arguments, model, alternative)


def _tails(test: str, law: str, nu: float, other_nu: float, direction: str) -> Design:
    model = {"phi": 0.9, "sigy": 1, "sigv": 0.5, "error_type": law}
    label = f"{law}: ν = {nu}, {direction}; power at {other_nu}"
    arguments = {"nu_null": nu, "direction": direction}
    return Design(label, test, arguments, model | {"nu": nu}, model | {"nu": other_nu})


DESIGNS = [
    Design(
        "order 1 against 2: (0.9, 1, 0.5)",
        "ar",
        {"p_null": 1, "p_alt": 2},
        {"phi": 0.9, "sigy": 1, "sigv": 0.5},
        {"phi": [0.2, 0.63], "sigy": 1, "sigv": 1},
    ),
    _leverage(0.9, 1, 0.5),
    _leverage(0.98, 1, 0.17),
    _leverage(0.9, 0.1, 0.75),  # table 2 of Ahsan, Dufour and Rodriguez-Rondon
    _leverage(0.9, 1, 0.5, error_type="Student-t", nu=5),
    _leverage(0.9, 1, 0.5, error_type="GED", nu=1.3),
    _tails("t", "Student-t", 10, 2.1, "less"),
    _tails("t", "Student-t", 2.5, 30, "two-sided"),
    _tails("ged", "GED", 2, 1, "less"),
    _tails("ged", "GED", 1, 2, "two-sided"),
]


def rejection_rates(
    design: Design, truth: dict[str, Any], samples: int, maxit: int = 100
) -> dict[str, float]:
    def rejections(sample: int) -> list[bool]:
        y = warmasv.sim_svp(T, **truth, seed=sample).y
        options = design.arguments | {"N": N, "seed": samples + sample, "n_jobs": 1}
        # Any p-value above the level settles the decision.
        search = {"threshold": LEVEL + 0.01, "maxit": maxit}
        return [
            getattr(warmasv, f"{kind}_{design.test}")(y, **options, **more, bartlett=hac).pval
            <= LEVEL
            for kind, more in (("lmc", {}), ("mmc", search))
            for hac in (False, True)
        ]

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", warmasv.SVWarning)
        outcomes = parallel_map(rejections, range(samples), thread_count(None))
    return dict(zip(VARIANTS, np.mean(outcomes, axis=0), strict=True))


def rejection_rates_by_region(design: Design, truth: dict[str, Any], samples: int) -> np.ndarray:
    """With HAC weights: LMC, then MMC over the default box and over the confidence set."""
    local, maximized = (getattr(warmasv, f"{kind}_{design.test}") for kind in ("lmc", "mmc"))

    def rejections(sample: int) -> list[bool]:
        y = warmasv.sim_svp(T, **truth, seed=sample).y
        options = design.arguments | {"N": N_WITH_CONFIDENCE, "bartlett": True, "n_jobs": 1}
        options["seed"] = samples + sample
        if local(y, **options).pval > LEVEL:  # a maximum is never below it
            return [False] * 3
        return [True] + [
            maximized(y, **options, threshold=LEVEL + 0.01, confidence=confidence).pval <= LEVEL
            for confidence in (None, CONFIDENCE)
        ]

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", warmasv.SVWarning)
        return np.mean(parallel_map(rejections, range(samples), thread_count(None)), axis=0)


def coverage(truth: dict[str, Any], samples: int, leverage: bool) -> float:
    """How often the confidence set holds the true nuisance parameters."""
    phi, shape = np.atleast_1d(truth["phi"]), {"nu": truth["nu"]} if "nu" in truth else {}
    law = law_named(truth.get("error_type", "Gaussian"))(**shape)
    model = Parameters(phi, truth["sigy"], truth["sigv"], law, 0.0 if leverage else None)

    def holds(sample: int) -> bool:
        y = warmasv.sim_svp(T, **truth, seed=sample).y
        return ConfidenceSet.of(model, np.log(y**2 + 1e-10), CONFIDENCE).holds(model)

    return float(np.mean([holds(sample) for sample in range(samples)]))


def p_values_by_units(design: Design, samples: int, bartlett: bool = True) -> np.ndarray:
    """LMC p-values of null samples in percent (first row) and as fractions, at the default δ."""
    test = getattr(warmasv, f"lmc_{design.test}")
    draws = [warmasv.sim_svp(T, **design.null | {"sigy": 1}, seed=s).y for s in range(samples)]
    options = design.arguments | {"bartlett": bartlett, "seed": samples}
    return np.array([[test(y / scale, **options).pval for y in draws] for scale in (1, 100)])


def print_effect_of_units(samples: int) -> None:
    print_header("returns divided by 100", "median move", "mean shift", "same decision")
    for design in DESIGNS:
        percent, fractions = p_values_by_units(design, samples)
        moves, agree = fractions - percent, np.mean((percent <= LEVEL) == (fractions <= LEVEL))
        print_row(
            design.label, f"{np.median(abs(moves)):.2f}", f"{moves.mean():+.3f}", f"{agree:.1%}"
        )


def print_size_and_power(samples: int) -> None:
    print_header("test: (φ, σ_y, σ_v); size / power in percent", *VARIANTS)
    for design in DESIGNS:
        size, power = (
            rejection_rates(design, m, samples) for m in (design.null, design.alternative)
        )
        print_row(design.label, *(f"{100 * size[v]:.1f} / {100 * power[v]:.0f}" for v in VARIANTS))


def print_regions(samples: int) -> None:
    print_header("size / power in percent", "LMC", "default box", "`confidence=0.99`", "coverage")
    for design in [*DESIGNS[:2], *DESIGNS[6:]]:
        size = rejection_rates_by_region(design, design.null, samples)
        # A rejection takes a whole search, so power is measured on fewer data sets.
        power = rejection_rates_by_region(design, design.alternative, samples * 2 // 5)
        cells = [f"{100 * a:.1f} / {100 * b:.0f}" for a, b in zip(size, power, strict=True)]
        covered = coverage(design.null, samples, design.test == "lev")
        print_row(design.label, *cells, f"{100 * covered:.1f}")


def print_published_rmse(samples: int) -> None:
    """Table 1 of Ahsan, Dufour and Rodriguez-Rondon."""
    truth = np.array([0.95, 0.15, 1, -0.95])
    print_header("RMSE at (0.95, 0.15, 1, −0.95)", "φ", "σ_y", "σ_v", "ρ")
    for length in (1000, 2000):
        draws = (
            warmasv.sim_svp(length, *truth[:3], leverage=True, rho=truth[3], seed=sample).y
            for sample in range(samples)
        )
        errors = np.array([warmasv.svp(y, leverage=True).theta for y in draws]) - truth
        print_row(f"T = {length}", *(f"{x:.4f}" for x in np.sqrt(np.mean(errors**2, axis=0))))


TABLES = {
    "rmse": print_published_rmse,
    "rates": print_size_and_power,
    "regions": print_regions,
    "units": print_effect_of_units,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--table", choices=TABLES, help="(default: all)")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", warmasv.SVWarning)
    for name in [arguments.table] if arguments.table else TABLES:
        TABLES[name](arguments.samples)
        print()
