"""The one place where bytes become text."""

import codecs
import re
from typing import IO

from geometry.files import limits
from geometry.files.errors import FilePath, naming
from geometry.files.formats.packing import format_of, open_unpacked
from geometry.support.limits import TooLargeError
from geometry.support.warning import warn

# UTF-32 comes first: its little-endian mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_FORMATS = {
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it",
    b"ARROW1\0": "a Feather file; save it as Parquet or CSV",
    b"%PDF-": "a PDF document, not text",
    b"{\\rtf": "rich text (RTF); save it as plain text",
    b"\x89HDF": "an HDF5 file; save it as CSV or .npy",
    b"\x80\x04\x95": "a pickle, which is never loaded; save it as CSV or .npy",
    b"\x80\x05\x95": "a pickle, which is never loaded; save it as CSV or .npy",
    b"version https://git-lfs": "a Git LFS pointer; fetch the content with 'git lfs pull'",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x1a]")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")  # in output that was copied from a terminal
_SNIFFED = 4096

# Windows-1252, with the five bytes that it leaves undefined kept as they are.
_WESTERN = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))


def read_text(path: FilePath, encoding: str | None = None) -> str:
    """Read a text file in whatever encoding it has.

    Parameters
    ----------
    path : path
        The file, which may be compressed.
    encoding : str, optional
        It is used unless the file has a byte-order mark. By default UTF-8, UTF-16 and UTF-32 are recognised,
        and anything else is read as Windows-1252 with a warning.

    Returns
    -------
    str
        The text, with Unix line ends and no byte-order mark.
    """
    with naming(path), open_unpacked(path) as file:
        return text_of(file, path, encoding)


def text_of(file: IO[bytes], path: FilePath, encoding: str | None) -> str:
    """`read_text` for a file that is open."""
    if (kind := format_of(file)) != "text":
        raise ValueError(f"the file is a {kind}, not text")
    limits.check_bytes(file.seek(0, 2), "the text")
    file.seek(0)
    data = file.read()
    for magic, what in _OTHER_FORMATS.items():
        if data.startswith(magic):
            raise ValueError(f"the file is {what}")
    text, guessed_at = _decode(data, encoding)
    text = _COLOUR.sub("", text).removesuffix("\x1a")  # the end-of-file mark of DOS
    if "\0" in text or _CONTROL.search(text, 0, _SNIFFED):
        raise ValueError("the file holds binary data, not text")
    if guessed_at:
        warn(
            f"{path}: line {guessed_at} is not UTF-8, so the file was read as Windows-1252; if its letters "
            "come out wrong, save it as UTF-8 or pass encoding=..."
        )
    # Files that were joined end to end have marks in the middle too.
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def split_lines(text: str) -> list[str]:
    """The lines of a file of numbers, numbered as an editor numbers them."""
    if text.count("\n") > limits.LINES:
        raise TooLargeError(f"the file has more lines than the limit of {limits.LINES:,}")
    return text.split("\n")


def _decode(data: bytes, encoding: str | None) -> tuple[str, int | None]:
    """The text and, if its code page is a guess, the first line that needed the guess."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    known = marked or encoding or _wide_encoding(data[:_SNIFFED])
    try:
        return data.decode(known or "utf-8"), None
    except LookupError:
        raise ValueError(f"encoding={encoding!r} is not a known text encoding") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(known or "utf-8", "replace").count("\n") + 1
        if known:
            raise ValueError(f"line {line} is not valid {known} ({error.reason})") from None
        return codecs.charmap_decode(data, "strict", _WESTERN)[0], line


def _wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark: the one in which the file starts as mostly printable ASCII."""
    if b"\0" in start:
        for name in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
            text = start.decode(name, "replace")
            if 2 * len(re.findall("[ -~\t\r\n]", text)) > len(text):
                return name
    return None
