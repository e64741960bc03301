"""`load`: whatever a `save` method wrote."""

from warmasv.bayes import posterior
from warmasv.bayes.posterior import Posterior
from warmasv.data import storage
from warmasv.estimation import records
from warmasv.estimation.fit import SVFit
from warmasv.multivariate import records as multivariate_records
from warmasv.multivariate.fit import MSVFit, restored_msv
from warmasv.pomp.model import Model
from warmasv.pomp.reattach import reattach_model
from warmasv.pomp.records import SEARCH_KIND
from warmasv.pomp.searching import SearchResult, restored_search
from warmasv.risk import state

Saved = SVFit | MSVFit | Posterior | SearchResult


def load(path: storage.FilePath, model: Model | None = None) -> Saved:
    """Open a saved fit, posterior or POMP search, with its data. It is JSON, and runs no code.

    Parameters
    ----------
    path : path
        Written by the `save` method of one of those, in this release or an earlier one.
        The ``--state`` of ``warmasv risk`` for one series gives its latest fit.
    model : pomp.Model, optional
        For a search of your own model, whose code the file does not hold. One with other data,
        parameters, covariates or densities is refused.

    Returns
    -------
    SVFit, MSVFit, Posterior or pomp.SearchResult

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
    result = _result_in(path)
    if model is None:
        return result
    if not isinstance(result, SearchResult):
        raise ValueError(f"{path} holds no POMP search, so model would be ignored. Leave it out.")
    return reattach_model(result, model)


def _result_in(path: storage.FilePath) -> Saved:
    kind, content = storage.read(path)
    with storage.reading(path):
        if kind == records.KIND:
            return SVFit(**records.restored_fit(content))
        if kind == multivariate_records.KIND:
            return restored_msv(content)
        if kind == posterior.KIND:
            return posterior.restored_posterior(content)
        if kind == SEARCH_KIND:
            return _checked_search(restored_search(content))
        states = [*state.restored_states(content).values()] if kind == state.KIND else []
        if len(states) == 1 and (fit := states[0].sv_fit):
            return fit
    raise ValueError(
        f"{path} holds a {kind!s:.40}, not a fit or a search. Pass a checkpoint to "
        "pomp.search, and a state of several series or of no SV model to warmasv risk; for "
        "anything else, upgrade warmasv."
    )


def _checked_search(search: SearchResult) -> SearchResult:
    if not search.traces:  # these fail unless each start has a value for each parameter
        raise ValueError("it has no starts")
    search.summary()
    search.to_frame()
    return search
