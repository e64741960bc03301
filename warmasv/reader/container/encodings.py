"""This module decodes a file's bytes, and guesses their encoding if none is given."""

import codecs
import re

from warmasv.reader.cells.headings import is_known_word, strip_annotations
from warmasv.reader.choices import OptionError, option

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LEGACY = ("cp1252", "gb18030", "cp932", "cp949", "cp950", "cp1251", "cp1250")
# The bytes of each script's everyday characters. Korean's are among Chinese's, so it comes first.
_COMMON_CHARACTERS = {
    "cp949": rb"[\xa1\xa3\xb0-\xc8][\xa1-\xfe]",
    "gb18030": rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp932": rb"[\x81-\x98][\x40-\x7e\x80-\xfc]",
    "cp950": rb"[\xa1\xa4-\xc6][\x40-\x7e\xa1-\xfe]",
}
_HEAD = 20_000


def decode(content: bytes, encoding: str | None) -> str:
    encoding = encoding or _guess_encoding(content)
    try:
        text = content.decode(encoding)
    except (UnicodeError, LookupError) as error:
        raise OptionError(
            f"it is not {encoding} text ({error}). Give {option('encoding')}.", "encoding"
        ) from None
    if "\0" in text:
        raise OptionError(
            f"it is not {encoding} text: it has zero bytes. Give {option('encoding')}.", "encoding"
        )
    return text.replace("\ufeff", "").rstrip("\x1a")


def _guess_encoding(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    if content[:200].count(0) > len(content[:200]) / 4:
        return "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
    return "utf-8" if _decodes(content, "utf-8") else _legacy_encoding(content)


def _legacy_encoding(content: bytes) -> str:
    """Guess an encoding other than Unicode. A general detector needs more text, so it is last."""
    head = content[:_HEAD]
    readable = [encoding for encoding in _LEGACY if _decodes(content, encoding)]
    for encoding in readable:
        cells = re.split(r'[,;|\t"\r\n]', head[:2000].decode(encoding, "ignore"))
        if any(_is_foreign_word(cell) and is_known_word(cell) for cell in cells):
            return encoding
    # A lone accent or currency sign is nearly always Western.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", content):
        return "cp1252"
    for encoding, everyday in _COMMON_CHARACTERS.items():
        if (
            encoding in readable
            and _high_bytes(re.sub(everyday, b"", head)) < _high_bytes(head) / 8
        ):
            return encoding
    import charset_normalizer

    return getattr(charset_normalizer.from_bytes(content).best(), "encoding", "latin-1")


def _is_foreign_word(cell: str) -> bool:
    return any(letter.isalpha() and not letter.isascii() for letter in strip_annotations(cell))


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeError:
        return False
    return True


def _high_bytes(content: bytes) -> int:
    return sum(byte > 127 for byte in content)
