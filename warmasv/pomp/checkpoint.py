"""The finished legs of a search, kept on disk so that a killed search can resume."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from warmasv.data import storage
from warmasv.pomp.ascent import LAST_LEG, Ascent
from warmasv.pomp.model import Model
from warmasv.pomp.records import code_of, same_trial

_KIND = "pomp checkpoint"


class Checkpoint:
    """With no path, it only holds them: for each leg, the ascents by the number of their start."""

    def __init__(
        self,
        path: storage.FilePath | None,
        model: Model,
        settings: dict[str, Any],
        key: int,
        seeded: bool,
    ) -> None:
        self.path, self.key, self._trial = path, key, model._trial
        self._code = None if path is None else code_of(model)
        self.legs: list[dict[int, Ascent]] = [{} for _ in range(LAST_LEG + 1)]
        declared = [vars(parameter) for parameter in model.parameters]
        covariates = {name: _digest(column) for name, column in model._covariates.items()}
        of_model = {"data": _digest(model._values), "covariates": covariates or None}
        self._settings = storage.as_plain(of_model | {"parameters": declared, **settings})
        if path is not None and Path(path).exists():
            self._resume(path, seeded)
        else:
            self._write()  # so that a bad path fails before the work

    def add(self, leg: int, number: int, ascent: Ascent) -> None:
        self.legs[leg][number] = ascent
        self._write()

    def _write(self) -> None:
        if self.path is not None:
            *earlier, finished = (
                {str(n): ascent for n, ascent in leg.items()} for leg in self.legs
            )
            content = {"settings": self._settings, "trial": self._trial, "key": self.key}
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
            if not same_trial(content["trial"], self._trial):
                differing.append("model")
            # Release 0.1.0 kept no code, so its files are judged by the trial alone.
            if content.get("code", self._code) != self._code:
                differing.append("model's code, a constant that it reads, or Python's version")
            if seeded and content["key"] != self.key:
                differing.append("seed")
            self.key = content["key"]
            legs = *content.get("earlier_legs", [{}] * LAST_LEG), content["finished"]
            self.legs = [{int(n): Ascent.restored(a) for n, a in leg.items()} for leg in legs]
        if differing:
            raise ValueError(
                f"The checkpoint {path} is from another search: its {differing[0]} differed. "
                "Repeat that search exactly, or give another path."
            )


def _digest(values: Any) -> str:
    return hashlib.sha256(np.asarray(values, "<f8").tobytes()).hexdigest()
