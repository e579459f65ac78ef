"""Fetches what is missing of one file, and tells a file that has grown from one that was replaced."""

from __future__ import annotations

import math
import re
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from uav_collect.vehicle.collector.address import shown
from uav_collect.vehicle.collector.client import Answer, Client, FolderFound
from uav_collect.vehicle.collector.errors import NoAnswerError, RefusedError
from uav_collect.vehicle.collector.pieces import (
    HEAD_BYTES,
    TAIL_BYTES,
    Piece,
    Stamp,
    digest,
    gaps,
    missing_bytes,
    new_version,
    newest,
)
from uav_collect.vehicle.collector.store import Store, Writer

MAX_UNSIZED_BYTES = 2**30  # of an answer that states no length: a camera's live stream has no end
_MAX_REPLACEMENTS = 5
_SMALL_BYTES = 2**16  # such a file is read again whole if its server gives no sign of change
_TRUST_S = 5.0  # after a longer break, a file without a firm stamp is compared again
_ROOM_CHECK_BYTES = 2**22

Elsewhere = Callable[[str], list[Piece]]  # the pieces of a path that other UAVs hold


@dataclass
class _Sample:
    """Bytes that are held already, and are read again to see whether the file is still the same."""

    start: int
    end: int
    digest: str
    seen: bytearray = field(default_factory=bytearray)

    @property
    def position(self) -> int:
        return self.start + len(self.seen)


class Transfer:
    """Each `step` makes one request. The file is fetched up to the size that it has at the first answer."""

    def __init__(
        self, client: Client, store: Store, sensor: str, target: str, elsewhere: Elsewhere = lambda path: []
    ) -> None:
        self._client, self._store, self._elsewhere = client, store, elsewhere
        self._sensor, self.target, self._path = sensor, target, client.address.name_of(target)
        self._writer: Writer | None = None
        self._replacements = 0
        self.listed_size = 0  # where a listing gives it exactly
        self.gained = 0  # bytes that were new
        self._look_afresh()

    def _look_afresh(self) -> None:
        self.close()
        self._others = self._elsewhere(self._path)
        pieces = newest(self._store.pieces(self._sensor, self._path) + self._others)
        self._version = pieces[0].version if pieces else new_version("")
        stamps = (piece.stamp for piece in pieces)
        self._stamp = max(stamps, key=lambda stamp: (stamp.size or 0, stamp.is_firm), default=None)
        self._proven = self._stamp  # the stamp under which the pieces are known to be right
        self._samples = _head_samples(pieces) + _tail_samples(pieces)
        self._compared_at = -1  # `gained` when samples last agreed
        self._may_ask_head = bool(self._stamp and self._stamp.is_firm)
        self._is_growing = self._is_seen = False
        self._answered_s = -math.inf
        self.size: int | None = None
        self.left: int | None = None  # the bytes that must still cross the air, once an answer has told

    def _pieces(self, own_only: bool = False) -> list[Piece]:
        self.save()
        held = self._store.pieces(self._sensor, self._path) + ([] if own_only else self._others)
        return [piece for piece in held if piece.version == self._version]

    def save(self) -> None:
        if self._writer:
            self._writer.save()

    def close(self) -> None:
        if writer := self._writer:
            self._writer = None
            writer.close(is_last=writer.end == self.size)

    def step(self) -> bool:
        """Returns whether the fleet now holds all of the file."""
        budget = self._client.request_bytes()
        if self._others != self._elsewhere(self._path):
            self._look_afresh()
        if self._may_ask_head:
            self._ask_head()
        elif not self._is_done():
            self._ask_bytes(budget)
        if not self._is_done():
            return False
        self.close()
        assert self._stamp
        is_stale = self._stamp.is_firm and any(
            not piece.stamp.is_firm for piece in self._pieces(own_only=True)
        )
        self._store.finish(self._sensor, self._path, (self._version, self._stamp) if is_stale else None)
        return True

    def _is_done(self) -> bool:
        if self.size is None or self._samples:
            return False
        if self._writer and self._writer.end == self.size:
            self.close()
        pieces = self._pieces()
        return bool(pieces) and not gaps(pieces, self.size)

    def _ask_head(self) -> None:
        """Only ever a short cut: some servers answer HEAD wrongly."""
        stamp = self._client.head(self.target)
        self._may_ask_head = False
        if stamp and self._proven and _is_same(stamp, self._proven):
            self._samples, self.size, self._is_seen = [], self._proven.size, True

    def _ask_bytes(self, budget: int | None) -> None:
        pieces, stamp = self._pieces(), self._stamp
        size = self.size if self.size is not None else stamp and stamp.size
        start, end = next(iter(gaps(pieces, size or 0)), (size or 0, None))
        if stamp and self._client.has_ranges and not self._samples:
            overlap = _tail_samples([piece for piece in pieces if piece.end == start])
            if not stamp.is_firm and time.monotonic() > self._answered_s + _TRUST_S:
                self._samples = _head_samples(pieces) + overlap
            elif self._is_growing or (not stamp.is_firm and self.gained != self._compared_at):
                self._samples = overlap
        if self._replacements > 1:  # it may be made anew for every request
            budget = None
        if budget is not None:
            end = start + budget if end is None else min(start + budget, end)
        if self._samples:
            sample = self._samples[0]
            goes_on = len(self._samples) == 1 and sample.end == start and self._is_seen
            start, end = sample.position, end if goes_on else sample.end
        try:
            with self._client.get(self.target, start, end) as answer:
                if answer.start > start and answer.left:
                    raise RefusedError("its server answers with other bytes than were asked for")
                is_moved = answer.target.partition("?")[0] != self.target.partition("?")[0]
                if is_moved and (answer.kind == "text/html" or re.search(r"\.html?($|\?)", answer.target)):
                    raise RefusedError(f"redirects to the page {shown(answer.target)}")
                if self._accept(answer):
                    self._consume(answer)
        finally:
            self._answered_s = time.monotonic() if self._is_seen else self._answered_s
            self.save()

    def _accept(self, answer: Answer) -> bool:
        """Judges the answer's stamp. Returns whether its bytes are of use."""
        old, new, was_seen = self._stamp, answer.stamp, self._is_seen
        self._is_seen = True
        if old is None:
            self._stamp, self._proven, self.size = new, new, new.size
            return True
        if self.size is None:
            self.size = old.size if new.size is None else new.size
        if self._proven and _is_same(new, self._proven):
            self._samples = []
            return True
        pieces = self._pieces()
        is_whole = not gaps(pieces, old.size or 0)
        if new.size is not None and new.matches(old):
            is_blind = not (new.etag or new.modified)
            if not was_seen and is_blind and is_whole and new.size <= _SMALL_BYTES and not self._others:
                return self._begin_version(answer)
            if not answer.is_partial:  # only what passes by anyway is compared
                if self._others and not is_whole and not was_seen:
                    return self._begin_version(answer)
                own = self._pieces(own_only=True)
                held_to = next((start for start, _ in gaps(own, new.size)), None)
                before = [] if is_whole else [piece for piece in own if piece.end == held_to]
                self._samples = _head_samples(pieces if is_whole else own) + _tail_samples(before)
            if self._samples:
                self._stamp = new
            return True
        if not answer.is_partial or old.size is None or (new.size or 0) <= old.size:
            return self._begin_version(answer)
        # It is longer. Either it has grown, or the samples will differ.
        if not self._samples and not self._is_growing:
            self._samples = _head_samples(pieces) + _tail_samples(pieces)
        self._stamp, self._is_growing = new, was_seen
        return not self._samples or answer.start <= self._samples[0].position

    def _begin_version(self, answer: Answer) -> bool:
        """What is held stays. The store drops it if it turns out to be a part of the new file."""
        self._replacements += 1
        if self._replacements > _MAX_REPLACEMENTS:
            raise RefusedError("it is replaced faster than it can be read")
        self.size = None
        self.close()
        self._version, self._stamp, self.size = new_version(self._version), answer.stamp, answer.stamp.size
        self._proven, self._samples, self._is_growing = answer.stamp, [], False
        return answer.start == 0

    def _consume(self, answer: Answer) -> None:
        # Without ranges, other UAVs' bytes pass by anyway.
        pieces, position = self._pieces(own_only=not answer.is_partial), answer.start
        if self.size is None:
            self._consume_unsized(answer)
            return
        if not self._samples and self._pieces() and not gaps(self._pieces(), self.size):
            return
        wanted = gaps(pieces, self.size)
        if self.size == 0 and not pieces:
            self._writer_at(0)
        if wanted and not self._samples:
            self._store.require_room(missing_bytes(pieces, self.size))
        self.left = missing_bytes(pieces, self.size) if answer.is_partial else self.size
        if not answer.is_partial and self._samples and not gaps(self._pieces(), self.size):
            wanted = []
        while (self._samples or wanted) and (data := answer.read()):
            self._refuse_listing(answer, position, data)
            if not self._compare(position, data):
                self._begin_version(answer)
                return
            while wanted and not self._samples and wanted[0][0] < position + len(data):
                start, end = wanted[0]
                if start < position:  # it passed while a sample was still due
                    return
                block = data[start - position : end - position]
                self._write(start, block)
                wanted[:1] = [(start + len(block), end)] if start + len(block) < end else []
            position += len(data)
            self.left = max(self.left - len(data), 0)

    def _consume_unsized(self, answer: Answer) -> None:
        """Such an answer can be neither resumed nor compared, so it counts whole or not at all."""
        self._samples, gained = [], self.gained
        writer = self._writer_at(0)
        try:
            while data := answer.read():
                self._refuse_listing(answer, writer.end, data)
                if writer.end > MAX_UNSIZED_BYTES:
                    raise RefusedError(f"it states no length, and goes on past {MAX_UNSIZED_BYTES >> 30} GiB")
                self._write(writer.end, data)
            if answer.hides_cuts and writer.end < self._least_size(answer.stamp):
                raise NoAnswerError("it hung up")
        except BaseException:
            self.close()
            self._stamp, self.gained = None, gained
            raise
        self.size = writer.end
        writer.stamp = self._stamp = answer.stamp._replace(size=writer.end)
        self.close()

    def _least_size(self, stamp: Stamp) -> int:
        """What the listing, HEAD and earlier visits say of a file whose answer does not."""
        held = [piece.stamp for piece in self._store.pieces(self._sensor, self._path)]
        known = [*(held if stamp.etag or stamp.modified else []), self._client.head(self.target)]
        same = (each for each in known if each and (each.etag, each.modified) == (stamp.etag, stamp.modified))
        return max([self.listed_size, *(each.size or 0 for each in same)])

    def _refuse_listing(self, answer: Answer, position: int, data: bytes) -> None:
        """Some small servers link to a folder without its slash, and do not redirect."""
        is_made_page = answer.kind == "text/html" and not (answer.stamp.etag or answer.stamp.modified)
        is_bare = "." not in self._path.rpartition("/")[2]
        if position == 0 and is_made_page and is_bare and data.lstrip().startswith(b"<"):
            raise FolderFound(self.target)

    def _compare(self, position: int, data: bytes) -> bool:
        """Feeds the samples. Returns False if one differs."""
        for sample in list(self._samples):
            if position <= sample.position:
                sample.seen += data[sample.position - position : max(sample.end - position, 0)]
            if sample.position == sample.end:
                if digest(sample.seen) != sample.digest:
                    return False
                self._samples.remove(sample)
                if not self._samples:
                    self._proven, self._compared_at = self._stamp, self.gained
        return True

    def _writer_at(self, position: int) -> Writer:
        assert self._stamp
        if not self._writer or self._writer.end != position:
            self.close()
            self._writer = self._store.writer(self._sensor, self._path, self._version, self._stamp, position)
        self._writer.stamp = self._stamp
        return self._writer

    def _write(self, position: int, data: bytes) -> None:
        if position // _ROOM_CHECK_BYTES != (position + len(data)) // _ROOM_CHECK_BYTES:
            self._store.require_room(len(data))
        self._writer_at(position).write(data)
        self.gained += len(data)


def _is_same(new: Stamp, old: Stamp) -> bool:
    return old.is_firm and new.matches(old._replace(size=None) if new.size is None else old)


def _head_samples(pieces: list[Piece]) -> list[_Sample]:
    first = max((piece for piece in pieces if piece.start == 0), key=lambda piece: piece.end, default=None)
    return [_Sample(0, min(first.end, HEAD_BYTES), first.head)] if first and first.end else []


def _tail_samples(pieces: list[Piece]) -> list[_Sample]:
    """The end of what is held. A piece of a few bytes proves little, so the one before it counts too."""
    samples: list[_Sample] = []
    for piece in sorted(pieces, key=lambda piece: piece.end, reverse=True)[:3]:
        if piece.length and sum(sample.end - sample.start for sample in samples) < TAIL_BYTES / 4:
            samples.insert(0, _Sample(max(piece.start, piece.end - TAIL_BYTES), piece.end, piece.tail))
    return samples
