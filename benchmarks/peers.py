"""Timing other packages, where they are installed."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd

from warmasv import datasets

SERIES = Path(__file__).parent.parent / "tests" / "reference" / "vignette_series.csv"

_WARMASVP = f"""
library(wARMASVp)
attach(read.csv("{SERIES.as_posix()}"), warn.conflicts = FALSE)
y <- lev
f <- svp(lev, leverage = TRUE)
ft <- svp(t_lev, leverage = TRUE, errorType = "Student-t")
f2 <- svp(sv2, p = 2)
"""

# Best of three batches, each long enough for R's clock.
_CLOCK = """
run <- function(n) system.time(for (i in 1:n) {call})[["elapsed"]] / n
n <- ceiling(0.3 / max(run(1), 0.001))
cat("\\n", 1000 * min(replicate(3, run(n))))
"""


def time_in_r(setup: str, call: str) -> float | None:
    """Milliseconds for one call, or None if R or the package is missing."""
    if not shutil.which("Rscript"):
        return None
    script = setup + _CLOCK.format(call=call)
    done = subprocess.run(["Rscript", "-"], input=script, capture_output=True, text=True)
    return float(done.stdout.split()[-1]) if done.returncode == 0 else None


def warmasvp(call: str) -> float | None:
    return time_in_r(_WARMASVP, call)


def sp500() -> pd.Series:
    """The demeaned returns of 2002–2012."""
    y = datasets.sp500()["2002":"2012"]
    return y - y.mean()


def stochvol_tmb(model: str) -> float | None:
    values = ",\n".join(map(repr, sp500().tolist()))
    call = f'estimate_parameters(y, model = "{model}", silent = TRUE)'
    return time_in_r(f"library(stochvolTMB)\ny <- c({values})", call)


def pypomp(task: str) -> float | None:
    """From this environment, or from the interpreter that PYPOMP_PYTHON names."""
    script = Path(__file__).with_name("pypomp_times.py")
    command = [os.environ.get("PYPOMP_PYTHON", sys.executable), str(script), task]
    done = subprocess.run(
        command, input="\n".join(map(repr, sp500().tolist())), capture_output=True, text=True
    )
    return float(done.stdout.split()[-1]) if done.returncode == 0 else None
