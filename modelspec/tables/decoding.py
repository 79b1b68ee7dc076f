"""From a path to text, in whichever encoding an editor or a spreadsheet saved it."""

import codecs
import locale
import re
import stat
from contextlib import suppress
from pathlib import Path

from modelspec.limits import MAX_FILE_BYTES
from modelspec.tables.sheet import Source

ZIP_SIGNATURE = b"PK\x03\x04"

_BYTE_ORDER_MARKS = {  # UTF-32's begins with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "is an old or password-protected Excel file; save it as xlsx or CSV",
    ZIP_SIGNATURE: "is a workbook or a zip archive, not text",
    b"\x1f\x8b": "is compressed; unpack it first",
    b"%PDF-": "is a PDF document, not text",
    b"{\\rtf": "is rich text; save it as plain text",
}
_WESTERN_LETTERS = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")


def read_text(path: Path) -> str:
    """The file's text, with every line end as a line feed."""
    return decode(read_bytes(path), Source(path))


def read_bytes(path: Path, advice_if_large: str = "") -> bytes:
    source = Source(path)
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise source.error("is a folder, not a file")
        if not stat.S_ISREG(status.st_mode):
            raise source.error("is not a regular file")
        if status.st_size > MAX_FILE_BYTES:
            limit = MAX_FILE_BYTES // 2**20
            raise source.error(f"is larger than the limit of {limit} MiB{advice_if_large}")
        return path.read_bytes()
    except FileNotFoundError:
        raise source.error("no such file") from None
    except OSError as error:
        raise source.error(f"cannot be read: {error.strerror}") from None
    except ValueError:
        raise source.error("is not a valid file name") from None


def decode(content: bytes, source: Source) -> str:
    for signature, cause in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise source.error(cause)
    encoding = _evident_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            line = _with_line_feeds(content[: error.start].decode(encoding)).count("\n") + 1
            cause = f"is not valid {encoding.upper()}; it is damaged or mixes encodings"
            raise source.error(cause, line) from None
        text = _from_code_page(content)
    text = _with_line_feeds(text.lstrip("\ufeff").removesuffix("\x1a"))  # DOS ends files so
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise source.error(f"holds binary data (byte {ord(control[0]):#04x}), not text", line)
    return text


def _from_code_page(content: bytes) -> str:
    """Code pages agree on digits and separators, so a wrong guess only garbles names."""
    with suppress(UnicodeDecodeError):
        return content.decode(locale.getencoding())  # on Windows, the one that its editors use
    # Byte by byte, because a file that two editors have saved is partly UTF-8.
    return content.decode("utf-8", errors="surrogateescape").translate(_WESTERN_LETTERS)


def _with_line_feeds(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:4096]
    if b"\0" not in start:
        return None
    # Without a mark, a wide encoding is plain when it gives mostly ASCII.
    for encoding in _BYTE_ORDER_MARKS.values():
        sample = start.decode(encoding, errors="replace")
        plain = sum(" " <= letter <= "~" or letter in "\t\r\n" for letter in sample)
        if encoding != "utf-8" and plain > 0.6 * len(sample):
            return encoding
    return None
