"""Reads a folder's HTML listing as it arrives."""

from __future__ import annotations

import codecs
import re
from dataclasses import dataclass
from html.parser import HTMLParser
from pathlib import PurePosixPath
from urllib.parse import unquote

from uav_collect.vehicle.collector.address import Address, names_action, shown
from uav_collect.vehicle.collector.errors import SensorError

MAX_LISTING_BYTES = 20_000_000
MAX_FILES = 100_000  # of one sensor
_MAX_TAG_CHARS = 500_000
_MAX_TEXT_CHARS = 300

_SCRIPT_SUFFIXES = ("", ".cgi", ".php", ".asp", ".lua", ".do")
_DATED = re.compile(r"\s*\S+ +\d+:\d\d")
_TIME_AND_SIZE = re.compile(r"\d:\d\d(?::\d\d)?\s+(\d{1,15}(?:\.\d{1,3})?)([KMG]?)(?:\s|$)")
_UNITS = {"": 1, "K": 2**10, "M": 2**20, "G": 2**30}


@dataclass
class _Link:
    href: str
    label: str = ""
    after: str = ""  # the text up to the next link


class Listing(HTMLParser):
    """`entries` maps each target within the address to its size, where the page gives one."""

    def __init__(self, address: Address, base: str) -> None:
        super().__init__()
        self._address, self._base = address, base
        self._folder = base.partition("?")[0].rstrip("/") + "/"
        self._decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
        self._link: _Link | None = None
        self._in_label = False
        self._text = ""
        self._has_queries = False
        self.length = 0
        self.entries: dict[str, int | None] = {}
        self.exact: set[str] = set()  # the entries whose size is not rounded
        self.ignored: list[str] = []  # links that lead off the address or may be commands

    def add(self, data: bytes) -> None:
        self.length += len(data)
        self.feed(self._decoder.decode(data))
        too_long = self.length > MAX_LISTING_BYTES or len(self.rawdata) > _MAX_TAG_CHARS
        if too_long or len(self.entries) + len(self.ignored) > MAX_FILES:
            raise SensorError(
                f"the listing of {shown(self._base)} has no end: "
                f"the limits are {MAX_LISTING_BYTES // 10**6} MB and {MAX_FILES:,} links"
            )

    def end(self) -> None:
        self._take_link()

    @property
    def hides_files(self) -> bool:
        """Whether it names no file, though it does not look like the listing of an empty folder."""
        if any(target.startswith(self._folder) for target in self.entries):
            return False
        is_titled = re.search(r"index of|listing|directory|folder|\bfiles\b|empty", self._text, re.IGNORECASE)
        return self._has_queries or bool(self._text.strip() and not is_titled)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "a" and (href := dict(attrs).get("href")):
            self._take_link()
            self._link, self._in_label = _Link(href), True
        elif self._link and not self._in_label and len(self._link.after) < _MAX_TEXT_CHARS:
            self._link.after += " "

    def handle_endtag(self, tag: str) -> None:
        self._in_label = self._in_label and tag != "a"

    def handle_data(self, data: str) -> None:
        if not self._link:
            if self.lasttag != "style":
                self._text = (self._text + data.strip() + " ")[: 10 * _MAX_TEXT_CHARS]
        elif self._in_label:
            self._link.label = (self._link.label + data)[:_MAX_TEXT_CHARS]
        else:
            self._link.after = (self._link.after + data)[:_MAX_TEXT_CHARS]

    def parse_marked_section(self, i: int, report: bool = True) -> int:
        """`<![`, on which Python's own parser may raise, is a comment to a browser."""
        return self.parse_bogus_comment(i)

    def _take_link(self) -> None:
        if not (link := self._link):
            return
        self._link = None
        target = self._address.resolve(self._base, link.href)
        if target is None:
            if link.href.strip("./") and not self._folder.startswith(link.href):  # else the parent folder
                self.ignored.append(link.href)
            return
        path, _, query = target.partition("?")
        is_self = path.rstrip("/") + "/" == self._folder
        if is_self and (not query or re.search(r"(^|[&;])(C|O|sort|order)=", query)):
            return
        if query or self._is_button(path.removeprefix(self._folder), link):
            self._has_queries |= bool(query)
            self.ignored.append(link.href)
        elif self.entries.get(target) is None:
            size = _TIME_AND_SIZE.search(link.after)
            self.entries[target] = int(float(size[1]) * _UNITS[size[2]]) if size else None
            if size and not size[2]:
                self.exact.add(target)

    def _is_button(self, path: str, link: _Link) -> bool:
        """A device's page may have buttons that are plain links, and following one would press it."""
        name, label = unquote(path).strip("/").strip(), link.label.strip()
        stem, is_cut = re.subn(r"(\.\.>|\.\.\.|…)$", "", label)
        if name != label.strip("/@") and not (is_cut and stem and name.startswith(stem)):
            return names_action(name) or names_action(label)
        # It is shown as a file. One called reset.log is that; one called reset needs a stock server's word.
        is_stock = _DATED.match(link.after) or self._text.lstrip().startswith("Directory listing for /")
        return names_action(name) and PurePosixPath(name).suffix.lower() in _SCRIPT_SUFFIXES and not is_stock
