"""Published estimates and likelihoods beside ours. Rows whose data are absent are left out."""

import warnings
from collections.abc import Iterator

import numba
import pandas as pd

from benchmarks.timing import print_header, print_row
from tests.support import OUTSIDE, pair, rows, series, sp500, vignette
from warmasv import SVWarning, compare, pomp, read_returns, svp, svp_mle
from warmasv.pomp.leverage import PIECES

COURSE_BEST = {
    "sigma_nu": 8.2e-6,
    "mu_h": 0.0549,
    "phi": 0.98537,
    "sigma_eta": 0.9254,
    "G_0": -0.9828,
    "H_0": -0.0895,
}


def driven_a_day_late(y: pd.Series) -> pomp.Model:
    """The stochastic-leverage model with y_{t−2} in its step, by way of a lagged second column."""
    on_time = numba.njit(PIECES["step"])

    def step(state, params, noise, previous):
        on_time(state, params, noise, previous[1:])

    data = pd.DataFrame({"y": y, "before": y.shift(fill_value=0)})
    return pomp.Model(
        data, pomp.stochastic_leverage(y).parameters, **PIECES | {"step": step, "observe": None}
    )


def figures() -> Iterator[tuple[str, str, str, list[float]]]:
    """The source, what was computed, the published values as printed there, and ours."""
    yield (
        "wARMASVp's vignette",
        "`sv1`: φ, σ_y, σ_v",
        "0.884123 1.023106 0.284464",
        svp(vignette("sv1")).theta,
    )
    yield (
        "",
        "`sv2`: φ₁, φ₂, σ_y, σ_v",
        "0.674179 0.164600 1.027829 0.394262",
        svp(vignette("sv2"), 2).theta,
    )
    lama = svp_mle(series("y", "lama_series"), grid=(100, 5))
    yield "LaMa's vignette", "100 cells: φ, σ_y, σ_v", "0.93051 2.50383 0.48052", lama.theta
    if OUTSIDE.exists():
        y = read_returns(OUTSIDE / "sp500-2000-2023.csv", quiet=True)
        first, second, third = (svp(y, p, 100, True, mean="constant") for p in (1, 2, 3))
        source = "Ahsan, Dufour and Rodriguez-Rondon, table 9"
        yield source, "S&P 500 2000–2023: φ, σ_y, σ_v, ρ", "0.984 0.848 0.233 -0.922", first.theta
        yield "", "φ at p = 2", "0.513 0.465", second.phi
        yield "", "φ at p = 3", "0.287 0.292 0.394", third.phi
        pound = svp_mle(read_returns(OUTSIDE / "gbpusd-1981-1985.csv", quiet=True), mean="constant")
        yield (
            "ADMB's example (Laplace)",
            "pound–dollar: φ, σ_y, σ_v",
            "0.9743 0.6318 0.1697",
            pound.theta,
        )
        course = read_returns(OUTSIDE / "sp500-2002-2012-demeaned.csv", quiet=True)
        garch = compare(course, models=["GARCH"], mean="zero")["loglik"]
        yield "Ionides' course", "GARCH(1,1) log-likelihood", "-4020.5", garch.tolist()
        for driver, build in (
            ("y_{t−2}", driven_a_day_late),
            ("y_{t−1}", pomp.stochastic_leverage),
        ):
            ours = pomp.pfilter(build(course), COURSE_BEST, 10_000, 8, seed=1, progress=False)
            yield (
                "",
                f"its best stochastic-leverage parameters, driven by {driver}",
                "-3953.7",
                [ours.loglik],
            )
    for i, row in enumerate(rows("pomp")):
        if row["data"] != "sp500_gold" or OUTSIDE.exists():
            model = getattr(pomp, row["model"])(
                sp500() if row["data"] == "sp500" else pair(row["data"])
            )
            ours = pomp.pfilter(model, row["params"], 20_000, 8, seed=1, progress=False)
            what = f"`{row['model']}` on `{row['data']}`: log-likelihood, its error"
            yield (
                "R's pomp 6.4" * (i == 0),
                what,
                f"{row['loglik']} {row['se']}",
                [ours.loglik, ours.loglik_se],
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore", SVWarning)
    print_header("source", "what", "theirs", "ours")
    for source, what, theirs, ours in figures():
        printed = theirs.split()
        digits = (len(text.partition(".")[2]) for text in printed)
        print_row(
            source,
            what,
            ", ".join(printed),
            ", ".join(f"{x:.{n}f}" for x, n in zip(ours, digits, strict=True)),
        )
