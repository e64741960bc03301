"""The check of where output files are to go, which fails before the work and not after it."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from warmasv.data.storage import FilePath, located

SPREADSHEETS = (".xlsx", ".csv")
_SUFFIXES = {
    "plot": (".png", ".pdf", ".svg", ".jpg"),
    "report": (".html", ".htm"),
}


def check_destinations(
    inputs: Iterable[FilePath],
    outputs: Mapping[str, FilePath | None],
    of_tables: tuple[str, ...] = (".csv", ".txt"),
) -> None:
    """Refuse an output, given by its option, that cannot be written or would overwrite a file."""
    existing = [path for path in map(located, inputs) if path.exists()]
    taken, suffixes = set[Path](), _SUFFIXES | {"output": of_tables}
    for option, name in outputs.items():
        if name is None:
            continue
        path, given = Path(name), f'{option}="{name}"'
        if not path.parent.is_dir():
            raise ValueError(f"{given}: there is no folder {path.parent}. Create it.")
        if path.exists() and any(map(path.samefile, existing)):
            raise ValueError(f"{given} is the input file. Choose another name.")
        if path.resolve() in taken:
            raise ValueError(f"{given} is another output too. Choose another name.")
        taken.add(path.resolve())
        if option in suffixes and path.suffix.lower() not in suffixes[option]:
            raise ValueError(f"{given}: end the name in {', '.join(suffixes[option])}.")
