"""SV against the GARCH family, out of sample, on the bundled series from 2009 on."""

import warnings

from benchmarks.timing import print_header, print_row
from warmasv import SVWarning, backtest, datasets

MODELS = [
    f"{family}{law}{leverage}"
    for family, leverage in [
        ("SV", ""),
        ("SV", "-leverage"),
        ("GARCH", ""),
        ("GJR", ""),
        ("EGARCH", ""),
    ]
    for law in ("", "-t")
]
COLUMNS = {
    "log_score": ("log score", ".4f"),
    "DM_pval": ("DM p", ".3f"),
    "QLIKE": ("QLIKE", ".4f"),
    "breaches": ("breaches", ".0f"),
    "kupiec_pval": ("Kupiec p", ".3f"),
    "christoffersen_pval": ("Christoffersen p", ".3f"),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", SVWarning)
    for name in ("sp500", "nasdaq", "wti"):
        y = getattr(datasets, name)()
        result = backtest(
            y, MODELS, holdout="2009", window=2500, benchmark="EGARCH-t", progress=False
        )
        print_header(f"{name}, {len(y['2009':]):,} days", *(title for title, _ in COLUMNS.values()))
        for model, row in result.scores.sort_values("log_score", ascending=False).iterrows():
            print_row(
                model,
                *(format(row[c], form).replace("nan", "") for c, (_, form) in COLUMNS.items()),
            )
        print(*result.warnings, "", sep="\n")
