"""From bytes to text with plain line ends."""

from __future__ import annotations

import codecs
import re
from itertools import islice
from typing import NamedTuple

from ballcover.model.errors import InputError

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1258), 874, 932, 949, 950)] + ["gbk"]
# What a wrong code page leaves: signs inside words, or, read as Western, runs of accents.
_SIGN_IN_WORD = re.compile(r"[£¥¯³¹¼¾¿Ÿ][a-zà-ÿ]|[a-zà-ÿ][£¥¯¹¼¾¿Ÿ]|\ufffd")
_RUN_OF_ACCENTS = re.compile(r"[À-ÿ]{3}|[^\x00-\x7f]{4}")
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19]")
_SAMPLE = 1 << 16
_CHOOSE = "pass --encoding, such as cp1252, cp1250, cp1251 or gbk, or save the file as UTF-8."


class Decoded(NamedTuple):
    text: str
    encoding: str = "utf-8"
    notes: tuple[str, ...] = ()


def decode(data: bytes, given: str | None, allow_zeros: bool = False) -> Decoded:
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    known = marked or given or _unmarked_utf16(data[:_SAMPLE])
    try:
        found = Decoded(data.decode(known or "utf-8"), known or "utf-8")
    except UnicodeDecodeError as error:
        if known or _is_damaged_utf8(data, error):
            raise _undecodable(data, known or "utf-8", error) from None
        _refuse_binary(data[:_SAMPLE].decode("latin-1"))
        found = _in_code_page(data)
    _refuse_binary(found.text[:_SAMPLE])
    # Ctrl-Z ends the files of some old Windows programs.
    text = found.text.lstrip("\ufeff").removesuffix("\x1a")
    if not allow_zeros and (zero := text.find("\0")) >= 0:
        line = text.count("\n", 0, zero) + 1
        raise InputError(f"line {line} has a zero byte: the file is not text, or it is damaged.")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return found._replace(text=text)


def _unmarked_utf16(start: bytes) -> str | None:
    """Digits and separators in UTF-16 leave every other byte zero."""
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 5 and min(even, odd) < len(start) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _refuse_binary(start: str) -> None:
    if len(_CONTROLS.findall(start)) > max(2, len(start) / 25):
        raise InputError(
            "it is not text, nor a binary format that is read, such as Excel or Parquet."
        )


def _is_damaged_utf8(data: bytes, error: UnicodeDecodeError) -> bool:
    """Text in a code page seldom forms valid UTF-8 sequences by chance."""
    text = data[max(0, error.start - _SAMPLE) : error.start + _SAMPLE].decode(errors="replace")
    invalid = text.count("\ufffd")
    valid = len(text) - len(text.encode("ascii", "ignore")) - invalid
    return valid >= invalid


def _undecodable(data: bytes, encoding: str, error: UnicodeDecodeError) -> InputError:
    line = data[: error.start].decode(encoding, "replace").count("\n") + 1
    if "end of data" in error.reason or "truncated" in error.reason:
        return InputError(f"line {line} ends inside a character. The file may be cut short.")
    return InputError(f"line {line} is not valid {encoding}. Retype it there, or {_CHOOSE}")


def _in_code_page(data: bytes) -> Decoded:
    """No file says which code page it has. The guess changes only names, and is reported."""
    lines = (line for line in data.splitlines() if not line.isascii())
    sample = b"\n".join(islice(lines, 2000))
    encoding = _code_page(sample)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        raise _undecodable(data, "utf-8", error) from None
    note = (
        f"The file is not UTF-8, and was read as {encoding}. If names look wrong, pass --encoding."
    )
    return Decoded(text, encoding, (note,))


def _code_page(sample: bytes) -> str:
    """Western, unless that looks wrong: on a few names, the detector alone often misses it."""
    western = sample.decode("cp1252", "replace")
    if not _SIGN_IN_WORD.search(western) and not _RUN_OF_ACCENTS.search(western):
        return "cp1252"
    from charset_normalizer import from_bytes

    guesses = from_bytes(sample, cp_isolation=_CODE_PAGES)
    return next((g.encoding for g in guesses if not _SIGN_IN_WORD.search(str(g))), "cp1252")
