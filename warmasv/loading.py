"""`load`: whatever a `save` method wrote."""

from warmasv.data import storage
from warmasv.estimation import records
from warmasv.estimation.fit import SVFit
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
            return SVFit(**records.restored_fit(content))
        if kind == SEARCH_KIND:
            return restored_search(content)
    raise ValueError(
        f"{path} holds a {kind}, not a fit or a search. To resume from a checkpoint, pass it to "
        "pomp.search; for anything else, upgrade warmasv."
    )
