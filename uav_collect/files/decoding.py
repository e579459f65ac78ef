"""The one place where users' bytes become text."""

from __future__ import annotations

import codecs
import re
import unicodedata
from contextlib import suppress

from uav_collect.files.source import Note, ignore
from uav_collect.model.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^>]{0,100}encoding\s*=\s*[\"']([\w.-]{1,40})[\"']")
# Each code page, with the bytes of a word in its commonest letters, which Western text does not hold.
_CODE_PAGES = (
    ("cp932", rb"(?:[\x82\x83\x88-\x98][\x40-\xfc]){2}"),
    ("cp949", rb"(?:[\xb0-\xc8][\xa1-\xfe]){2}"),
    ("gbk", rb"(?:[\xb0-\xd7][\xa1-\xfe]){2}|(?<![A-Za-z\x80-\xff])[\xb1-\xd7][\xa1-\xfe](?![a-z])"),
    ("cp1251", rb"[\xc0-\xff][\xe0-\xff]{2}|[\xc0-\xdf]{3}"),
)
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
# Doubled first consonants; the vowels yae, wae and we; and all but the seven usual last consonants.
_RARE_JAMO = re.compile(
    "[\u1101\u1104\u1108\u110a\u110d\u1164\u116b\u1170"
    "\u11a9\u11aa\u11ac-\u11ae\u11b0-\u11b6\u11b9\u11bb\u11bd-\u11c2]"
)
_SAMPLE = 200_000
_DEBRIS = re.compile(r"\x1b\[[\d;]{0,20}m|\x00+")  # terminal colours, and the padding of fixed-width exports
_CONTROL = re.compile("[\x01-\x08\x0e-\x19]")


def decode(data: bytes, encoding: str | None = None, on_note: Note = ignore) -> str:
    """The text of a file, with `\\n` line ends. A byte-order mark outranks `encoding`."""
    chosen = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if not data.startswith(codecs.BOM_UTF8):
        chosen = chosen or encoding or _evident_encoding(data)
    guess = None
    try:
        text = data.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(f"{chosen!r:.60} is not a known encoding", "encoding") from None
    except ValueError:
        if chosen:
            raise InputError(f"is not valid {chosen!s:.60} text") from None
        text, guess = _guess(data)
    if _CONTROL.search(text, 0, _SAMPLE):
        raise InputError("is not a text file, a workbook (.xlsx), a KMZ archive, a GeoPackage or a shapefile")
    if guess:
        on_note(
            f"not valid UTF-8, so read as {guess}; if names look wrong, give {_other_encodings(data, guess)}"
        )
    if "\0" in text or "\x1b" in text:
        text = _DEBRIS.sub("", text)
    text = _unfenced(text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a"))
    if not text.strip():
        raise InputError("is empty")
    return text


def _evident_encoding(data: bytes) -> str | None:
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    declared = _DECLARED_ENCODING.match(head)
    # Text that was saved again often keeps its old declaration, and a real UTF-16 file cannot match.
    if declared and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    return None


def _guess(data: bytes) -> tuple[str, str]:
    """The text, and what it was read as. A wrong guess garbles names, but never a number."""
    sample = data[:_SAMPLE].decode("utf-8", "surrogateescape")
    strays = len(re.findall("[\udc80-\udcff]", sample))
    if len(re.findall("[^\x00-\x7f]", sample)) >= 2 * strays:
        return data.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES), "UTF-8 mixed with cp1252"
    for name, word in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            if re.search(word, data[:_SAMPLE]) and _is_usual(text := data.decode(name), name):
                return text, name
    return data.decode("cp1252", "replace"), "cp1252"


def _is_usual(text: str, code_page: str) -> bool:
    """The double-byte code pages accept each other's bytes, but make rare letters of them."""
    if code_page not in ("cp949", "gbk"):
        return True
    letters = [char.encode(code_page) for char in re.findall("[^\x00-\x7f]", text[:_SAMPLE])]
    last_lead = 0xC8 if code_page == "cp949" else 0xD7
    if code_page == "cp949" and not _is_likely_korean(text[:_SAMPLE]):
        return False
    return sum(letter[0] <= last_lead and letter[-1] > 0xA0 for letter in letters) > 0.9 * len(letters)


def _is_likely_korean(text: str) -> bool:
    """Chinese bytes make Hangul too, but mostly with the sounds that Korean words seldom have."""
    if re.search("[가-힣] [가-힣]", text):  # Chinese puts no spaces between words
        return True
    syllables = [unicodedata.normalize("NFD", char) for char in re.findall("[가-힣]", text)]
    return sum(not _RARE_JAMO.search(syllable) for syllable in syllables) > 0.8 * len(syllables)


def _other_encodings(data: bytes, guess: str) -> str:
    """The flag, with each other code page that the text could be in, and a word as it would read then."""
    offers = []
    for name, _ in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            words = re.findall(r"[^\W\x00-\x7f]+", data.decode(name)[:_SAMPLE]) if name != guess else []
            if words and name in ("gbk", "cp949") and guess != "cp1251":
                offers.append(f"--encoding {name} (for {words[0][:10]})")
    return " or ".join(offers) or "--encoding"


def _unfenced(text: str) -> str:
    """Text copied from a README or a chat with its code fence. Line numbers stay as they were."""
    if text.startswith("```") and text.rstrip().endswith("\n```"):
        return text[text.index("\n") : text.rindex("```")]
    return text
