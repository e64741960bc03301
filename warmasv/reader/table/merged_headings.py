"""This module spreads a heading over its block of columns, where merged cells wrote it once."""

from collections import Counter
from collections.abc import Iterator

from warmasv.reader.container.rows import Row

_HIGHEST = 8  # rows above the data


def add_merged_headings(headers: list[Row], above: list[Row], numeric: list[int]) -> list[Row]:
    """Add to the headers any row that tells apart the columns that they name alike."""
    width = max([0, *(len(row.cells) for row in headers), *(p + 1 for p in numeric)])
    headings = [tuple(row.cell(position) for row in headers) for position in range(width)]
    if headers:  # numbers without a heading are notes beside the table
        numeric = [position for position in numeric if any(headings[position])]
    counts = Counter(headings[position] for position in numeric)
    alike = [position for position in numeric if counts[headings[position]] > 1]
    if not alike:
        return headers
    named = {*numeric, *(position for position in range(width) if any(headings[position]))}
    higher = above[: above.index(headers[-1])] if headers and headers[-1] in above else above
    taken, spans = {row.number for row in headers}, []
    for row in (row for row in higher[-_HIGHEST:] if row.number not in taken):
        for texts in (_fill_rightwards(row, width), _fill_blocks(row, headings)):
            # A title lies over all of the columns or over none, and so fails this.
            if len({(texts[p], headings[p]) for p in alike if texts[p]}) == len(alike):
                cells = [texts[p] if p in named else row.cell(p) for p in range(width)]
                spans.append(Row(row.number, cells))
                break
    return sorted(headers + spans)


def _fill_rightwards(row: Row, width: int) -> list[str]:
    """Repeat each text of the row as far as the next."""
    texts = [""]
    for position in range(width):
        texts.append(row.cell(position) or texts[-1])
    return texts[1:]


def _fill_blocks(row: Row, headings: list[tuple[str, ...]]) -> list[str]:
    """Repeat each text of the row over the block in which it stands."""
    texts = []
    for block in _blocks(headings):
        own = [text for position in block if (text := row.cell(position))]
        texts += [own[-1] if own else ""] * len(block)
    return texts


def _blocks(headings: list[tuple[str, ...]]) -> Iterator[range]:
    """Yield the runs of columns in which no heading occurs twice."""
    start, seen = 0, set[tuple[str, ...]]()
    for position, heading in enumerate(headings):
        if any(heading) and heading in seen:
            yield range(start, position)
            start, seen = position, set()
        seen.add(heading)
    yield range(start, len(headings))
