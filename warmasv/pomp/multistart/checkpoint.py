"""This module keeps a search's finished stages on disk, so that a killed search can resume."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from warmasv.data import storage
from warmasv.pomp.model import Model
from warmasv.pomp.multistart.local_search import LAST_STAGE, StartResult
from warmasv.pomp.records import code_of, same_densities

_KIND = "pomp checkpoint"


class Checkpoint:
    """This holds each stage's results by the number of their start, and writes them to any path."""

    def __init__(
        self,
        path: storage.FilePath | None,
        model: Model,
        settings: dict[str, Any],
        key: int,
        seeded: bool,
    ) -> None:
        self.path, self.key, self._test_densities = path, key, model._test_densities
        self._code = None if path is None else code_of(model)
        self.stages: list[dict[int, StartResult]] = [{} for _ in range(LAST_STAGE + 1)]
        declared = [vars(parameter) for parameter in model.parameters]
        covariates = {name: _digest(column) for name, column in model._covariates.items()}
        of_model = {"data": _digest(model._values), "covariates": covariates or None}
        self._settings = storage.as_plain(of_model | {"parameters": declared, **settings})
        if path is not None and Path(path).exists():
            self._resume(path, seeded)
        else:
            self._write()  # so that a bad path fails before the work

    def add(self, stage: int, number: int, result: StartResult) -> None:
        self.stages[stage][number] = result
        self._write()

    def _write(self) -> None:
        if self.path is not None:
            *earlier, finished = (
                {str(n): result for n, result in stage.items()} for stage in self.stages
            )
            content = {"settings": self._settings, "trial": self._test_densities, "key": self.key}
            content |= {"code": self._code, "earlier_legs": earlier, "finished": finished}
            storage.write(self.path, _KIND, content)

    def _resume(self, path: storage.FilePath, seeded: bool) -> None:
        kind, content = storage.read(path)
        if kind != _KIND:
            raise ValueError(f"{path} holds a saved {kind}, not a checkpoint. Give another path.")
        with storage.reading(path):
            differing = [
                k for k, value in self._settings.items() if content["settings"].get(k) != value
            ]
            if not same_densities(content["trial"], self._test_densities):
                differing.append("model")
            # Release 0.1.0 kept no code, so its files are judged by the test densities alone.
            if content.get("code", self._code) != self._code:
                differing.append("model's code, a constant that it reads, or Python's version")
            if seeded and content["key"] != self.key:
                differing.append("seed")
            self.key = content["key"]
            stages = *content.get("earlier_legs", [{}] * LAST_STAGE), content["finished"]
            self.stages = [
                {int(n): StartResult.restored(a) for n, a in stage.items()} for stage in stages
            ]
        if differing:
            raise ValueError(
                f"The checkpoint {path} is from another search: its {differing[0]} differed. "
                "Repeat that search exactly, or give another path."
            )


def _digest(values: Any) -> str:
    return hashlib.sha256(np.asarray(values, "<f8").tobytes()).hexdigest()
