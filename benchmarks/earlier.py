"""The speed table's workloads beside release 0.2.0, which has an environment of its own.

With `--panel`, a long table of stocks' daily bars, it also times the full model on each stock.
"""

import argparse
import functools
import subprocess
import sys
import tempfile
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import warmasv
from benchmarks import speed
from benchmarks.timing import ROUNDS, best_ms, machine, print_header, print_row

_DAYS = 2500
_NO_SLOWER = 1 / 1.15
_FULL = {"leverage": True, "error_type": "t", "skew": True, "mean": "constant", "progress": False}
_FASTER = {
    'filter_svp(f, "particle")': 1.8,
    **dict.fromkeys(["svpSE(f)", "lmc_ar(y, 1, 2)", "mmc_ar(y, 1, 2)", "mmc_lev(y)"], 1.3),
}


class Row(NamedTuple):
    label: str
    calls: list[tuple[str, str]]  # ours and the earlier release's, whose times add up
    at_least: float | None
    rounds: int = ROUNDS


def stocks(path: str) -> list[dict[str, Any]]:
    table, found = pd.read_csv(path, index_col="date", parse_dates=True), []
    for _, bars in table.groupby("ticker"):
        y = 100 * np.log(bars["close"]).diff().dropna()
        found.append({"y": y[-_DAYS:], "measure": warmasv.range_variance(bars)})
    return found


def panel_rows(path: Path) -> list[Row]:
    count, stock = len(stocks(str(path))), f"stocks({str(path.absolute())!r})"
    full = [f"svp_mle(**{stock}[{k}], **full, joint=True, n_jobs=1" for k in range(count)]
    garch = [f"gjr({stock}[{k}]['y'])" for k in range(count)]
    fits = [f"{call}).std_errors" for call in full]
    jumps = [f"{call}, vol_jumps=True).std_errors" for call in full]
    posterior = f"svp_bayes(**{stock}[0], **full, seed=1)"
    return [
        Row("the full model, on one core", [*zip(fits, fits, strict=True)], 2, 2),
        Row("with jumps, against none", [*zip(jumps, fits, strict=True)], 1.3, 2),
        Row("without them, against arch's GJR-skewt", [*zip(fits, garch, strict=True)], None, 1),
        Row("its posterior, on the first stock", [(posterior, posterior)], 3, 1),
    ]


def gjr(y: pd.Series) -> Any:
    from arch import arch_model

    return arch_model(y, o=1, dist="skewt").fit(disp="off").std_err


def serve() -> None:
    warnings.simplefilter("ignore")
    names = speed.namespace() | {"stocks": functools.cache(stocks), "full": _FULL, "gjr": gjr}
    for call in sys.stdin:
        print(best_ms(eval(f"lambda: {call}", names), 0.2, least=1), flush=True)


def ask(worker: subprocess.Popen, call: str) -> float:
    print(call, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def start_worker(python: str, stack: ExitStack, job: str = "earlier.serve") -> subprocess.Popen:
    """The checkout comes last on the path, so that each interpreter imports its own warmasv."""
    code = f"import sys; sys.path.append({str(Path(__file__).parent.parent)!r})\n"
    code += f"import benchmarks.{job.partition('.')[0]}; benchmarks.{job}()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    pipes["cwd"] = stack.enter_context(tempfile.TemporaryDirectory())
    command = [Path(python).absolute(), "-E", "-c", code]  # -E ignores any PYTHONPATH
    return stack.enter_context(subprocess.Popen(command, **pipes))


def print_ratio(row: Row, workers: list[subprocess.Popen]) -> None:
    """The two releases take turns at each call, so that a busy moment costs both alike."""
    times = [[[*map(ask, workers, pair)] for _ in range(row.rounds)] for pair in row.calls]
    now, then = np.min(times, axis=1).mean(axis=0)
    verdict = row.at_least and f"{row.at_least:.2g}×{', MISSED' * bool(then / now < row.at_least)}"
    print_row(row.label, f"{now:.4g}", f"{then:.4g}", f"{then / now:.2f}×", verdict or "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="the interpreter that has the earlier release")
    parser.add_argument("words", nargs="*", help="time only the workloads that have one of these")
    parser.add_argument("--panel", type=Path)
    arguments = parser.parse_args()
    calls = [workload.call for workload in speed.WORKLOADS]
    rows = [Row(f"`{call}`", [(call, call)], _FASTER.get(call, _NO_SLOWER)) for call in calls]
    rows += panel_rows(arguments.panel) if arguments.panel else []
    print(f"{machine()}.\n")
    print_header("workload", "ms", "earlier, ms", "times faster", "at least")
    with ExitStack() as stack:
        workers = [start_worker(python, stack) for python in (sys.executable, arguments.python)]
        for row in rows:
            if not arguments.words or any(word in row.label for word in arguments.words):
                print_ratio(row, workers)


if __name__ == "__main__":
    main()
