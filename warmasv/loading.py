"""`load`: whatever a `save` method wrote."""

import numpy as np

from warmasv.data import storage
from warmasv.data.arguments import MAX_ORDER
from warmasv.estimation import records
from warmasv.estimation.fit import SVFit
from warmasv.estimation.summary import ESTIMATORS
from warmasv.model.autoregression import is_stationary
from warmasv.pomp.records import SEARCH_KIND
from warmasv.pomp.searching import SearchResult, restored_search


def load(path: storage.FilePath) -> SVFit | SearchResult:
    """Open a saved fit or POMP search, with its data. The file is JSON, and runs no code.

    Parameters
    ----------
    path : path
        Written by `SVFit.save` or `pomp.SearchResult.save`, in this release or an earlier one.

    Returns
    -------
    SVFit or pomp.SearchResult

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from warmasv import datasets, load, svp
    >>> fit = svp(datasets.sp500(), J=100, mean="constant")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fit.save(pathlib.Path(folder, "fit.json"))
    ...     load(pathlib.Path(folder, "fit.json")).J
    100
    """
    kind, content = storage.read(path)
    with storage.reading(path):
        if kind == records.KIND:
            return _checked_fit(SVFit(**records.restored_fit(content)))
        if kind == SEARCH_KIND:
            return _checked_search(restored_search(content))
    raise ValueError(
        f"{path} holds a {kind!s:.40}, not a fit or a search. To resume from a checkpoint, pass "
        "it to pomp.search; for anything else, upgrade warmasv."
    )


def _checked_fit(fit: SVFit) -> SVFit:
    """A checksum shows only that a file is as it was written, and kernels trust their input."""
    values = fit._observed.values
    usable = np.isfinite(values) | (np.isnan(values) & (fit._observed.missing == "gap"))
    if values.ndim != 1 or not usable.all() or not np.isfinite(fit.y).any():
        raise ValueError("its data are not a series of finite numbers")
    if not 1 <= fit.p <= MAX_ORDER or not is_stationary(fit._parameters.phi):
        raise ValueError(f"its phi is not a stationary list of 1 to {MAX_ORDER} numbers")
    if not np.isfinite([*fit._estimates.values(), fit.mu, fit.delta]).all():
        raise ValueError("a parameter is not a finite number")
    if min(fit.sigy, fit.sigv) <= 0 or fit.method not in ESTIMATORS:
        raise ValueError("a scale is not positive, or its method is not known")
    if len(fit._residuals.axis) != len(fit.y):
        raise ValueError("its data have more or fewer labels than values")
    return fit


def _checked_search(search: SearchResult) -> SearchResult:
    if not search.traces:  # these fail unless each start has a value for each parameter
        raise ValueError("it has no starts")
    search.summary()
    search.to_frame()
    return search
