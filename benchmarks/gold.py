"""`msv` beside `pomp.bivariate_sv`, on the demeaned returns of the S&P 500 and gold."""

import warnings

import numpy as np
import pandas as pd

from benchmarks.msv import timed
from benchmarks.timing import machine, print_header, print_row
from tests.support import pair
from warmasv import SVWarning, msv, pomp


def main() -> None:
    warnings.simplefilter("ignore", SVWarning)
    y = pair("sp500_gold")
    msv(y[:600])  # it compiles
    model = pomp.bivariate_sv(y)
    seconds, found = timed(lambda: pomp.search(model, seed=1))
    filtered = pomp.pfilter(model, found.params, 20_000, 8, seed=1)
    # The filter has seen each day, so its correlation belongs beside the forecast of the next.
    theirs = filtered.to_frame()["correlation"].shift()[250:]
    rows = {"`pomp.bivariate_sv`": (seconds, filtered.loglik, theirs)}
    for label, margin in (('`msv(y, model="SV")`', "SV"), ("`msv(y)`", None)):
        seconds, fit = timed(lambda margin=margin: msv(y, model=margin))
        ours = pd.Series(fit.correlations(250).to_numpy()[::2, 1], y.index[250:])
        rows[label] = seconds, fit.loglik, ours
    print_header(
        "model", "seconds", "log-likelihood", "mean correlation", "5% to 95% of days", "agreement"
    )
    for label, (seconds, loglik, path) in rows.items():
        ends = " to ".join(f"{end:.2f}" for end in np.quantile(path, [0.05, 0.95]))
        print_row(
            label,
            f"{seconds:.1f}",
            f"{loglik:.1f}",
            f"{path.mean():.2f}",
            ends,
            f"{path.corr(theirs):.2f}",
        )
    print(f"\n{len(y):,} days. Agreement is the correlation of a path with the first. {machine()}")


if __name__ == "__main__":
    main()
