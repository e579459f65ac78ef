"""The folder that a collector fills. Waiting for the disk is left to a thread, since airtime is dear."""

from __future__ import annotations

import errno
import hashlib
import shutil
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from uav_collect.model.errors import InputError
from uav_collect.vehicle.collector.errors import SensorError
from uav_collect.vehicle.collector.pieces import HEAD_BYTES, TAIL_BYTES, Piece, Stamp, digest
from uav_collect.vehicle.collector.shelf import DamageError, Key, Shelf, new_id

_RESERVE_BYTES = 32_000_000  # left free for the journal and for the drone's own logs
_RESERVE_SHARE = 0.02  # the same on a small disk
_MANIFEST_S = 5.0
_SAVE_S = 0.25  # a kill costs at most the bytes of this long
_LARGE_BYTES = 100_000  # such a block is worth hashing on another core
_BLOCKS_AHEAD = 2


class Store:
    """Any thread may call it. `on_saved` hears of each piece once a power cut could no longer take it."""

    def __init__(self, folder: str | Path, on_saved: Callable[[Piece], None] = lambda piece: None) -> None:
        self.folder, self._on_saved = Path(folder), on_saved
        try:
            self._shelf = Shelf(self.folder)
        except OSError as error:
            raise InputError(f"cannot be written: {error.strerror or error}", source=str(folder)) from None
        self._changed = threading.Condition()
        self._unsaved: dict[Key, dict[str, Piece]] = {}
        self._restamps: dict[Key, tuple[str, Stamp]] = {}
        self._finished = {key for key, held in self._shelf.pieces.items() if not all(p.file for p in held)}
        self._faults: dict[str, str] = {}
        self._busy: set[str] = set()  # sensors that the keeper is at
        self._is_closing = False
        # Once glibc has freed a block this large, it reuses smaller ones and does not map each afresh.
        bytes(2**24)
        self._hasher = ThreadPoolExecutor(1)
        self._keeper = threading.Thread(target=self._keep, name="store", daemon=True)
        self._keeper.start()
        self.flush()
        self._faults.clear()  # what could not be settled now is tried again when its sensor is visited

    def pieces(self, sensor: str, path: str) -> list[Piece]:
        with self._changed:
            saved = {piece.id: piece for piece in self._shelf.pieces.get((sensor, path), ())}
            return list((saved | self._unsaved.get((sensor, path), {})).values())

    def saved(self, sensor: str) -> list[Piece]:
        held = self._shelf.pieces.copy()
        return [piece for key, pieces in held.items() if key[0] == sensor for piece in pieces]

    def writer(self, sensor: str, path: str, version: str, stamp: Stamp, start: int) -> Writer:
        piece = Piece(new_id(), sensor, path, version, stamp, start, start, "", "")
        return Writer(piece, self._shelf.parts / piece.id, self._save, self._hasher)

    def _save(self, piece: Piece) -> None:
        with self._changed:
            self._unsaved.setdefault((piece.sensor, piece.path), {})[piece.id] = piece
            self._changed.notify_all()

    def finish(self, sensor: str, path: str, restamp: tuple[str, Stamp] | None = None) -> None:
        """The file gets its name if it is all here. `restamp` is a version, and a firmer stamp for it."""
        with self._changed:
            self._finished.add((sensor, path))
            if restamp:
                self._restamps[sensor, path] = restamp
            self._changed.notify_all()

    def require_room(self, size: int) -> None:
        with disk_faults():
            usage = shutil.disk_usage(self.folder)
        room = max(usage.free - min(_RESERVE_BYTES, _RESERVE_SHARE * usage.total), 0)
        if size > room:
            raise SensorError(f"the disk is full: {size / 1e6:,.1f} MB are needed, {room / 1e6:,.1f} MB free")

    def raise_fault(self, sensor: str) -> None:
        """Raises, once, what went wrong in saving this sensor's files."""
        if fault := self._faults.pop(sensor, ""):
            raise SensorError(fault)

    def is_saving(self, sensor: str | None = None) -> bool:
        with self._changed:
            if sensor is None:
                return bool(self._busy or self._unsaved or self._finished)
            return sensor in self._busy or any(key[0] == sensor for key in (*self._unsaved, *self._finished))

    def flush(self, sensor: str | None = None) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self.is_saving(sensor) or self._is_closing)
        if not self._keeper.is_alive():
            raise SensorError("the store is closed")

    def close(self) -> None:
        with self._changed:
            self._is_closing = True
            self._changed.notify_all()
        self._keeper.join()
        self._hasher.shutdown()
        try:
            with disk_faults():
                self._shelf.write_manifest()
        finally:
            self._shelf.close()

    def _keep(self) -> None:
        try:
            manifest_s: float | None = None  # when it is next due
            while self.is_saving() or not self._is_closing:
                with self._changed:
                    wait_s = None if manifest_s is None else manifest_s - time.monotonic()
                    self._changed.wait_for(lambda: self.is_saving() or self._is_closing, wait_s)
                if self._save_batch() and manifest_s is None:
                    manifest_s = time.monotonic() + _MANIFEST_S
                if manifest_s is not None and time.monotonic() >= manifest_s:
                    manifest_s = None
                    with suppress(OSError):  # `close` reports it
                        self._shelf.write_manifest()
        finally:
            with self._changed:
                self._is_closing = True
                self._changed.notify_all()

    def _save_batch(self) -> bool:
        """Returns whether a file may have got its name."""
        with self._changed:
            unsaved = {key: list(pieces.values()) for key, pieces in self._unsaved.items()}
            finished, restamps, self._finished, self._restamps = self._finished, self._restamps, set(), {}
            self._busy = {sensor for sensor, _ in (*unsaved, *finished)}
        saved = []
        self._shelf.prepare([piece for pieces in unsaved.values() for piece in pieces])
        for key in dict.fromkeys((*unsaved, *sorted(finished))):
            with self._noting(key[0]):
                for piece in unsaved.get(key, ()):
                    self._shelf.add(piece)
                    saved.append(piece)
            self._forget(key, unsaved.get(key, []))
            if key in finished:
                with self._noting(key[0]):
                    if key in restamps:
                        self._shelf.restamp(key, *restamps[key])
                    self._shelf.settle(key)
        with self._noting(*self._busy):
            self._shelf.sync()
            for piece in saved:
                self._on_saved(piece)
        with self._changed:
            self._busy = set()
            self._changed.notify_all()
        return bool(finished)

    def _forget(self, key: Key, handled: list[Piece]) -> None:
        with self._changed:
            waiting = {name: each for name, each in self._unsaved.pop(key, {}).items() if each not in handled}
            if waiting:
                self._unsaved[key] = waiting

    @contextmanager
    def _noting(self, *sensors: str) -> Iterator[None]:
        try:
            with disk_faults():
                yield
        except (SensorError, DamageError) as error:
            self._faults.update(dict.fromkeys(sensors, str(error)))


class Writer:
    """Appends to one piece."""

    def __init__(
        self, piece: Piece, part: Path, save: Callable[[Piece], None], hasher: ThreadPoolExecutor
    ) -> None:
        self._piece, self._part, self._save, self._hasher = piece, part, save, hasher
        self.stamp, self.end = piece.stamp, piece.end
        with disk_faults():
            self._file = part.open("xb", buffering=0)
        self._checksum = hashlib.sha256()
        self._hashing: deque[Future[None]] = deque()
        self._head = self._tail = b""
        self._saved_s = time.monotonic()

    def write(self, data: bytes) -> None:
        with disk_faults():
            while data:
                count = self._file.write(data)
                self._count(data[:count])
                data = data[count:]
        if time.monotonic() >= self._saved_s + _SAVE_S and self.stamp.size is not None:
            self.save()

    def _count(self, block: bytes) -> None:
        self._await_hash(_BLOCKS_AHEAD)
        if len(block) >= _LARGE_BYTES or self._hashing:
            self._hashing.append(self._hasher.submit(self._checksum.update, block))
        else:
            self._checksum.update(block)
        self._head += block[: HEAD_BYTES - len(self._head)]
        self._tail = (self._tail + block[-TAIL_BYTES:])[-TAIL_BYTES:]
        self.end += len(block)

    def _await_hash(self, ahead: int = 0) -> None:
        while self._hashing and (len(self._hashing) > ahead or self._hashing[0].done()):
            self._hashing.popleft().result()

    def save(self, is_last: bool = False) -> None:
        """Bytes of an answer that states no length count only once it has ended."""
        if is_last or (self.end > self._piece.end and self.stamp.size is not None):
            self._await_hash()
            self._piece = replace(
                self._piece,
                stamp=self.stamp,
                end=self.end,
                head=digest(self._head),
                tail=digest(self._tail),
                is_last=is_last or self.end == self.stamp.size,
                sha256=self._checksum.hexdigest(),
            )
            self._saved_s = time.monotonic()
            self._save(self._piece)

    def close(self, is_last: bool = False) -> None:
        self._file.close()
        self.save(is_last)
        if not self._piece.sha256:
            self._part.unlink(missing_ok=True)


@contextmanager
def disk_faults() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        cause = "the disk is full" if is_full else "the store cannot be written"
        raise SensorError(f"{cause}: {error.strerror or error}") from None
