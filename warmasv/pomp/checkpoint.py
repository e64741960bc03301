"""The finished starts of a search, kept on disk so that a killed search can resume."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from warmasv.data import storage
from warmasv.pomp.ascent import Ascent
from warmasv.pomp.model import Model

_KIND = "pomp checkpoint"


class Checkpoint:
    """With no path, it only holds the finished starts."""

    def __init__(
        self,
        path: storage.FilePath | None,
        model: Model,
        settings: dict[str, Any],
        key: int,
        seeded: bool,
    ) -> None:
        self.path, self.key, self._trial = path, key, model._trial
        self.finished: dict[int, Ascent] = {}
        declared = [vars(parameter) for parameter in model.parameters]
        data = hashlib.sha256(model._values.astype("<f8").tobytes()).hexdigest()
        self._settings = storage.as_plain({"data": data, "parameters": declared, **settings})
        if path is not None and Path(path).exists():
            self._resume(path, seeded)
        else:
            self._write()  # so that a bad path fails before the work

    def add(self, number: int, ascent: Ascent) -> None:
        self.finished[number] = ascent
        self._write()

    def _write(self) -> None:
        if self.path is not None:
            finished = {str(number): ascent for number, ascent in self.finished.items()}
            content = {"settings": self._settings, "trial": self._trial, "key": self.key}
            storage.write(self.path, _KIND, content | {"finished": finished})

    def _resume(self, path: storage.FilePath, seeded: bool) -> None:
        kind, content = storage.read(path)
        if kind != _KIND:
            raise ValueError(f"{path} holds a saved {kind}, not a checkpoint. Give another path.")
        with storage.reading(path):
            differing = [
                k for k, value in self._settings.items() if content["settings"].get(k) != value
            ]
            if not np.allclose(np.array(content["trial"], float), self._trial, equal_nan=True):
                differing.append("model")
            if seeded and content["key"] != self.key:
                differing.append("seed")
            self.key = content["key"]
            self.finished = {
                int(n): Ascent.restored(saved) for n, saved in content["finished"].items()
            }
        if differing:
            raise ValueError(
                f"The checkpoint {path} is from another search: its {differing[0]} differed. "
                "Repeat that search exactly, or give another path."
            )
