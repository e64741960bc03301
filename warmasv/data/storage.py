"""This module reads and atomically writes JSON files with a format version and a checksum."""

import base64
import hashlib
import json
import math
import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, Protocol

import numpy as np

from warmasv.data.arguments import MAX_FILE_BYTES, MAX_SAVED_BYTES
from warmasv.exceptions import UnknownLawError, UnsoundLawError

FORMAT_VERSION = 4
_OPENING = b'{"format": "warmasv", '
_CHUNK = 1 << 20

FilePath = str | os.PathLike[str]


class _Stream(Protocol):
    def read(self, size: int, /) -> bytes: ...


def located(path: FilePath) -> Path:
    """Expand a leading ~. `Path.expanduser` would raise for a file called ~prices.csv."""
    return Path(os.path.expanduser(path))


def read_past(stream: _Stream, limit: int) -> bytes:
    """Read all of a stream, or just enough to show that it is over the limit."""
    chunks, left = [], limit + 1
    while left > 0 and (chunk := stream.read(min(left, _CHUNK))):
        chunks.append(chunk)
        left -= len(chunk)
    return b"".join(chunks)


def write(path: FilePath, kind: str, content: Mapping[str, Any]) -> None:
    plain = as_plain(content)
    document = {"format": "warmasv", "version": FORMAT_VERSION, "kind": kind}
    document |= {"sha256": _checksum(plain), "content": plain}
    with replacing(path) as file:
        if file.write(json.dumps(document, allow_nan=False)) > MAX_SAVED_BYTES:
            raise ValueError(
                f"Cannot write {path}: it would be over the {MAX_SAVED_BYTES // 10**6:,} MB that "
                "load opens. Use a shorter series, or shorter labels."
            )


@contextmanager
def replacing(path: FilePath, binary: bool = False) -> Iterator[IO[Any]]:
    """Write a file atomically: after a crash, the path holds the old one or all of the new."""
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: there is no folder {target.parent}.")
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") if binary else draft.open("x", encoding="utf-8") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def read(path: FilePath) -> tuple[str, dict[str, Any]]:
    """Return the kind and the content of a saved file."""
    text = _bounded_bytes(Path(path))
    with reading(path):
        document = json.loads(text)
        if not isinstance(document, dict) or document.get("format") != "warmasv":
            raise ValueError("it has no warmasv header")
        newer = document["version"] > FORMAT_VERSION
        if not newer and document["sha256"] != _checksum(document["content"]):
            raise ValueError("its checksum does not match")
        if not newer:
            return document["kind"], document["content"]
    raise ValueError(
        f"{path} has format version {document['version']}, and this warmasv reads up to "
        f"{FORMAT_VERSION}. Upgrade warmasv."
    )


def _bounded_bytes(path: Path) -> bytes:
    """Read a file within a limit, which is higher if it begins as `write` begins it."""
    with path.open("rb") as file:
        opening = file.read(len(_OPENING))
        limit = MAX_SAVED_BYTES if opening == _OPENING else MAX_FILE_BYTES
        if path.stat().st_size <= limit:
            text = opening + read_past(file, limit - len(opening))
            if len(text) <= limit:
                return text
    whose = "a saved result" if opening == _OPENING else "a file that is not as warmasv wrote it"
    raise ValueError(
        f"{path} is over the limit of {limit // 10**6:,} MB for {whose}. Give a file that a save "
        "method wrote."
    )


@contextmanager
def reading(path: FilePath) -> Iterator[None]:
    """Turn whatever goes wrong in decoding a file into one clear error."""
    try:
        yield
    except UnknownLawError as error:
        raise ValueError(
            f"{path} needs an error law that must be imported first. Import or run the code that "
            f"defines it, and open the file again. ({error!s:.300})"
        ) from None
    except UnsoundLawError:
        raise
    except Exception as error:  # NumPy, pandas and zoneinfo each raise their own
        cause = f"it lacks {error}" if type(error) is KeyError else str(error)[:300]
        raise ValueError(
            f"{path} is damaged, or was not written by warmasv ({cause}). Restore it from a "
            "backup, or compute it again."
        ) from error


def as_plain(value: Any) -> Any:
    """Convert to JSON's own types. NaN and infinity become text that `float` reads back."""
    if isinstance(value, np.ndarray | np.generic):
        finite = value.dtype.kind != "f" or np.isfinite(value).all()
        return value.tolist() if finite else as_plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: as_plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_plain(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def packed(values: np.ndarray) -> dict[str, Any]:
    """Write an array as its bytes in text. For a large one, that is fifty times as fast."""
    kind = "<f8" if values.dtype.kind == "f" else "<i8"
    text = base64.b64encode(values.astype(kind).tobytes()).decode()
    return {"type": kind, "shape": values.shape, "base64": text}


def unpacked(saved: Any) -> np.ndarray:
    """Return the array that `packed` wrote, or that of a list of floats."""
    if not isinstance(saved, Mapping):
        return np.array(saved, float)
    kind = {"<f8": np.float64, "<i8": np.int64}[saved["type"]]
    values = np.frombuffer(base64.b64decode(saved["base64"]), saved["type"])
    return values.astype(kind).reshape(saved["shape"])


def _checksum(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
