"""Compile ahead of time, as when building an image, so that the first real run is quick."""

import contextlib
import io
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from types import ModuleType

import warmasv
from warmasv import datasets
from warmasv.cli import backtest, fit, risk, test
from warmasv.data.arguments import choice


def _rehearse(command: ModuleType, *lines: str) -> None:
    """Run it on the bundled S&P 500, once for each line of options."""
    command.add_arguments(parser := ArgumentParser())
    for line in lines:
        with contextlib.redirect_stdout(io.StringIO()):
            command.run(parser.parse_args(["--dataset", "sp500", *line.split()]))


def _risk() -> None:
    _rehearse(risk, "--position 1", "--measure none", "--model SV-t")
    from warmasv.risk import report  # noqa: F401  matplotlib lists the fonts on its first import


def _library() -> None:
    y = datasets.sp500()[-300:]
    for fitted in (warmasv.svp(y, 2, leverage=True, error_type="GED"), warmasv.svp_em(y, maxit=2)):
        for method in ("corrected", "mixture", "particle", "exact"):
            warmasv.filter_svp(fitted, method).to_frame()
        fitted.summary()
        fitted.diagnostics()
        fitted.simulate()
    warmasv.svpSE(warmasv.svp(y), 19)


def _msv() -> None:
    y = {"first": datasets.sp500()[-600:], "second": datasets.nasdaq()[-40:]}
    fitted = warmasv.msv(y, measure={"first": warmasv.range_variance(datasets.sp500(ohlc=True))})
    warmasv.forecast_msv(fitted, 2).simulate(2)


def _pomp() -> None:
    pomp, y = warmasv.pomp, datasets.sp500()[-50:]
    for model in (pomp.stochastic_leverage(y), pomp.bivariate_sv(y, datasets.nasdaq()[-50:])):
        found = pomp.search(model, 2, particles=50, iterations=2, progress=False)
        pomp.pfilter(model, found.params, 50).to_frame()
        pomp.simulate(model, found.params)
        pomp.smooth(model, found.params, reps=1, lag=0)
        pomp.forecast(model, found.params, particles=50)


_JOBS: dict[str, Callable[[], None]] = {
    "risk": _risk,
    "fit": lambda: _rehearse(fit, "--leverage", "--error-type t", "--method bayes"),
    "test": lambda: _rehearse(test, "-N 19", "-N 19 --confidence 0.99"),
    "backtest": lambda: _rehearse(backtest, "--holdout 2018-12-01"),
    "library": _library,
    "msv": _msv,
    "pomp": _pomp,
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("job", nargs="*", help=f"any of {', '.join(_JOBS)} (default all)")


def run(arguments: Namespace) -> None:
    for name in [choice("job", job, tuple(_JOBS)) for job in arguments.job] or _JOBS:
        start = time.perf_counter()
        _JOBS[name]()
        print(f"{name}: ready after {time.perf_counter() - start:.0f} s")
