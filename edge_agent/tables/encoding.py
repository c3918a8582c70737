"""Tells a text file's encoding: by its mark, else UTF-8, else Windows Cyrillic or Western by the shape of its words."""

import codecs
import re

from edge_agent.errors import WearwatchError
from edge_agent.tables.model import row_error

ENCODING_ADVICE = "save the file as UTF-8, or name its encoding with --encoding"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKED_AT_BYTES = 64 * 1024
_CP1251_WORD = re.compile(rb"[A-Za-z\xc0-\xff\xa8\xb8\xaa\xba\xaf\xbf\xb2\xb3\xa5\xb4]+")
_EITHER_WAY = {b"\xe0", b"\xe8", b"\xe9"}  # à, è and é are words by themselves
_ASCII_LETTER = re.compile(rb"[A-Za-z]")
_NOT_ASCII = re.compile(rb"[\x80-\xff]")
_CP1251_PUNCTUATION = set("№«»°±µ·§–—‘’“”„…€•\xa0")


def detect_encoding(origin: str, start: bytes) -> str:
    """`start` may end in the middle of a character."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    top = start[:_LOOKED_AT_BYTES]
    even, odd = top[0::2].count(0), top[1::2].count(0)
    if max(even, odd) > len(top) / 8:  # unmarked UTF-16 has a zero in every digit and separator, on one side
        if min(even, odd) > max(even, odd) / 8:
            raise WearwatchError(f"{origin}: not a CSV, TSV or xlsx file")
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError as error:
        code_page = _code_page(start)
        if code_page is None:
            row_number = start.count(b"\n", 0, error.start) + 1
            raise row_error(origin, row_number, f"unknown or mixed text encoding; {ENCODING_ADVICE}") from error
        return code_page
    return "utf-8-sig"


def _code_page(content: bytes) -> str | None:
    first = _NOT_ASCII.search(content)
    assert first
    sample = content[content.rfind(b"\n", 0, first.start()) + 1 :][:_LOOKED_AT_BYTES]
    as_utf8 = sample.decode("utf-8", "replace")
    broken = as_utf8.count("\ufffd")
    if sum(not character.isascii() for character in as_utf8) - broken >= broken:
        return None  # UTF-8 with stray bytes: any code page would garble the rest
    # Western accents sit among ASCII letters; Cyrillic words have none.
    words = [word for word in _CP1251_WORD.findall(sample) if not word.isascii() and word not in _EITHER_WAY]
    western = sum(bool(_ASCII_LETTER.search(word)) for word in words)
    code_page = "cp1251" if western < len(words) - western or (not words and b"\xb9" in sample) else "cp1252"
    try:
        text = sample.decode(code_page)
    except UnicodeDecodeError:
        return None
    return code_page if _reads_well(text, code_page) else None


def _reads_well(text: str, code_page: str) -> bool:
    """Text in some third code page decodes too, into jumbled case and stray signs."""
    words = [word for word in re.findall(r"[^\W\d_]+", text) if not word.isascii()]
    odd = sum(not (word.islower() or word.isupper() or word[0].isupper()) for word in words)
    if code_page == "cp1251":
        signs = re.findall(r"[^\x00-\x7fА-яЁёІіЇїЄєҐґ]", text)
        odd += sum(sign not in _CP1251_PUNCTUATION for sign in signs)
    else:
        odd += len(re.findall(r"[^\x00-\x7f]{4,}", text))
    return odd <= len(words) / 5
