"""Text files whose encoding nobody states."""

import codecs

FALLBACK_ENCODING = "Windows-1252"
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "UTF-8",
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}


def decode(data: bytes) -> tuple[str, str]:
    """The text and its encoding, which is `FALLBACK_ENCODING` where the bytes fit no form of Unicode."""
    encoding = next((name for mark, name in BYTE_ORDER_MARKS.items() if data.startswith(mark)), "UTF-8")
    start = data[:200]
    if encoding == "UTF-8" and start.count(0) > len(start) / 4:  # Every other byte of Latin text in UTF-16 is 0.
        encoding = "UTF-16-LE" if start[1::2].count(0) > start[::2].count(0) else "UTF-16-BE"
    try:
        return data.decode(encoding), encoding
    except UnicodeDecodeError:
        return data.removeprefix(codecs.BOM_UTF8).decode(FALLBACK_ENCODING, "replace"), FALLBACK_ENCODING
