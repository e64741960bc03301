"""The finished starts of a search, kept on disk so that a killed search can resume."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from warmasv.data import storage
from warmasv.pomp.ascent import Ascent
from warmasv.pomp.model import Model
from warmasv.pomp.reach import is_users_code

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
        self._code = None if path is None else _code_of(model)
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
            storage.write(self.path, _KIND, content | {"code": self._code, "finished": finished})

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
            # Release 0.1.0 kept no code, so its files are judged by the trial alone.
            if content.get("code", self._code) != self._code:
                differing.append("model's code, a constant that it reads, or Python's version")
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


def _code_of(model: Model) -> dict[str, Any] | None:
    """None for a built-in model: the trial tells those apart, and lets their kernels be tuned."""
    roles = ("start", "step", "log_density")
    if not any(is_users_code(model._pieces[role]) for role in roles):
        return None
    return {"shocks": model._shocks} | {role: model._fingerprint(role) for role in roles}
