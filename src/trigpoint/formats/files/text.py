"""Turning a file's bytes into clean lines, in one place for every text format."""

import codecs
import re
import unicodedata

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = re.compile("[\u200b\u200c\u200d\u200e\u200f\u202a-\u202e\u2060\ufeff\u00ad]|ï»¿")
_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u3000]")
_LINE_SEPARATORS = re.compile("[\x85\u2028\u2029]")
_TRANSFER_MARKS = "\x02\x0c\x1a"  # start of text, page feed and end of file, from serial links and DOS
_STRAY, _LETTER = re.compile("[\udc80-\udcff]"), re.compile("[^\0-\x7f\udc80-\udcff]")
_CYRILLIC_WORD = re.compile(rb"[\xc0-\xff]{4}")
# Bytes that are signs in Windows-1252 and, beside a letter, the letters of Windows-1250.
_CENTRAL_LETTER = re.compile(rb"[\x8d\x8f\x9d]|[A-Za-z][\xa3\xa5\xaf\xb3\xb9\xbe\xbf][A-Za-z]")


def decode(data: bytes) -> tuple[str, str]:
    """Return the text and the name of its encoding."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace"), encoding
    head = data[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > max(len(head) // 8, 1):
        encoding = "utf-16-le" if odd > even else "utf-16-be"
        return data.decode(encoding, "replace"), encoding
    try:
        return data.decode("utf-8"), "utf-8"
    except UnicodeDecodeError:
        # UTF-8 with a stray byte, as from pasting, keeps its other letters.
        text = data.decode("utf-8", "surrogateescape")
        if len(_STRAY.findall(text)) <= len(_LETTER.findall(text)):
            return _STRAY.sub(
                lambda byte: bytes([ord(byte[0]) & 255]).decode("cp1252", "replace"), text
            ), "utf-8"
        encoding = (
            "cp1251"
            if _CYRILLIC_WORD.search(data)
            else "cp1250"
            if _CENTRAL_LETTER.search(data)
            else "cp1252"
        )
        return data.decode(encoding, "replace"), encoding


def clean(text: str) -> str:
    """Replace the characters that only look like plain ones, and compose accents."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", _SPACES.sub(" ", _INVISIBLE.sub("", text)).replace("−", "-"))


def clean_lines(text: str) -> list[str]:
    """Split cleaned text on any line end."""
    text = clean(text).rstrip("\0")
    for mark in _TRANSFER_MARKS:
        text = text.replace(mark, "")
    if not text.isascii():
        text = _LINE_SEPARATORS.sub("\n", text)
    return (text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text).split("\n")


def shown(text: str) -> str:
    """Quote a piece of the input for a message, cut short."""
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:40] + "…")
