"""One pass over one sensor: its listings, then its files."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

from uav_collect.vehicle.collector.address import Address, shown
from uav_collect.vehicle.collector.client import Answer, Client, Dial, FolderFound
from uav_collect.vehicle.collector.errors import NoAnswerError, RefusedError, SensorError
from uav_collect.vehicle.collector.gate import Gate
from uav_collect.vehicle.collector.listing import MAX_FILES, Listing
from uav_collect.vehicle.collector.pieces import missing_bytes, newest
from uav_collect.vehicle.collector.store import Store
from uav_collect.vehicle.collector.transfer import Elsewhere, Transfer

MAX_FOLDERS = 10_000
MAX_DEPTH = 20
MAX_LISTING_S = 60.0  # of waiting for one listing
_MAX_PATH_CHARS = 3000
_MAX_BARREN = 12  # answers in a row that bring nothing of a file
_TRIES_IN_TURN = 3
_MAX_SIZED = 50  # files whose size is asked for beforehand; the rest are taken to be like them
_HEADER_BYTES = 300
_GUESS_BYTES = 100_000  # for a file, while no size at all is known
_LISTING_KINDS = ("", "text/html", "application/xhtml+xml")


@dataclass(eq=False)
class _Job:
    """A listing to read or a file to fetch."""

    target: str
    is_folder: bool = False
    size: int | None = None
    is_exact: bool = False  # whether the listing gave `size` to the byte
    left: int = 0  # the bytes that it should still take
    barren: int = 0
    unanswered: int = 0
    transfer: Transfer | None = None
    listing: Listing | None = None
    listing_size: int | None = None

    @property
    def gained(self) -> int:
        return self.transfer.gained if self.transfer else (self.size or 0) * self.is_folder


class Visit:
    """`run` may be called again after it has raised. Other threads may read the public attributes."""

    def __init__(
        self,
        sensor: str,
        address: Address,
        store: Store,
        gate: Gate,
        *,
        elsewhere: Elsewhere = lambda path: [],
        dial: Dial | None = None,
    ) -> None:
        self.sensor, self._store, self._elsewhere = sensor, store, elsewhere
        self.client = Client(address, gate, dial)
        self.client.on_pause = self._save
        self._jobs = deque([_Job(address.target, address.is_folder)])
        self._seen = {address.root.rstrip("/")}
        self._sizing: deque[_Job] = deque()
        self._folders = 0
        self._usual_size: int | None = None
        self._left = 0  # the sum over the jobs
        self._is_counted = False
        self._active: _Job | None = None
        self.files = 0 if address.is_folder else 1
        self.whole_files = self.whole_bytes = 0
        self.progress = 0  # rises with every request that brings something
        self.forgone = 0  # about how many bytes the problems leave behind
        self.problems: list[str] = []
        self.ignored: list[str] = []  # links that were not followed
        self.is_done = False

    @property
    def remaining(self) -> int | None:
        """About how many bytes are still to come, and 0 only at the end. None until that is known."""
        job, left = self._active, self._left
        if self.is_done:
            return 0
        if job and job.transfer and (live := job.transfer.left) is not None:
            left += live - job.left
        elif not (self.client.address.is_folder or any(job.size is not None for job in self._jobs.copy())):
            return None
        return max(left, _HEADER_BYTES) if self._is_counted else None

    def recount(self) -> None:
        """Other UAVs have been at work."""
        self._is_counted = False

    def run(self) -> None:
        """Returns when each file is held or among the `problems`."""
        try:
            while self._jobs:
                self._store.raise_fault(self.sensor)
                self.client.gate.wait()
                if not self._is_counted and not self._sizing and not self._jobs[0].is_folder:
                    self._count()
                self._attempt()
        finally:
            self.client.hang_up()
        self._store.flush(self.sensor)
        self._store.raise_fault(self.sensor)
        self.is_done = True

    def close(self) -> None:
        for job in self._jobs:
            if job.transfer:
                job.transfer.close()

    def _save(self) -> None:
        if self._active and self._active.transfer:
            self._active.transfer.save()

    def _attempt(self) -> None:
        """One request. A cut is no failure so long as answers bring something."""
        is_sizing = bool(self._sizing) and not self._jobs[0].is_folder
        job = self._sizing[0] if is_sizing else self._jobs[0]
        received, gained = self.client.received, job.gained
        cause = "its answers bring nothing"
        try:
            if is_sizing:
                stamp = self.client.head(job.target)
                job.size = stamp and stamp.size
                self._sizing.popleft()
                return
            if self._list(job) if job.is_folder else self._fetch(job):
                self._drop(job)
                return
        except FolderFound as found:
            self._reopen_as_folder(job, found.target)
            return
        except RefusedError as error:
            self._give_up(job, str(error))
            return
        except NoAnswerError as error:
            cause = str(error)
            if self.client.received == received:
                job.unanswered += 1
                if job.transfer and job.unanswered % _TRIES_IN_TURN == 0:  # the fault may be this file's
                    job.transfer.close()
                    self._jobs.rotate(-1)
                raise
        job.barren = 0 if job.gained > gained else job.barren + 1
        self.progress += not job.barren
        if job.barren > _MAX_BARREN:
            without = ", and it cannot resume without ranges" if self.client.has_ranges is False else ""
            self._give_up(job, f"{_MAX_BARREN} tries brought nothing new: {cause}{without}")

    def _drop(self, job: _Job) -> None:
        self._jobs.remove(job)
        self.progress += 1
        self._left -= job.left
        if job.transfer:
            job.transfer.close()

    def _give_up(self, job: _Job, reason: str) -> None:
        self.problems.append(f"{shown(job.target.partition('?')[0])}: {reason}")
        self.forgone += job.left
        self._drop(job)
        if job.listing:  # what it named before the cut can still be had
            self._take_entries(job.listing)

    def _reopen_as_folder(self, job: _Job, target: str) -> None:
        if self._sizing and self._sizing[0] is job:
            self._sizing.popleft()
        self._drop(job)
        self.files -= not job.is_folder
        if not self.client.address.is_folder:
            self.client.address = self.client.address.as_folder()
        self._add_folder(target)

    def _add_folder(self, target: str) -> None:
        self._folders += 1
        if self._folders > MAX_FOLDERS or self.client.address.name_of(target).count("/") > MAX_DEPTH:
            raise SensorError(
                f"its folders have no end, as at {shown(target)}: "
                f"the limits are {MAX_FOLDERS:,} folders and a depth of {MAX_DEPTH}"
            )
        self._jobs.appendleft(_Job(target, is_folder=True))
        self._is_counted = False

    def _list(self, job: _Job) -> bool:
        """A listing that was cut is resumed if its server can, and else read again."""
        start = job.listing.length if job.listing and job.listing_size else None
        with self.client.get(job.target, start) as answer:
            if answer.kind not in _LISTING_KINDS or answer.is_compressed:
                kind = "compressed" if answer.is_compressed else shown(answer.kind)
                raise RefusedError(f"is not a plain HTML listing but {kind}")
            if not job.listing or answer.start != start or answer.stamp.size != job.listing_size:
                job.listing, job.listing_size = Listing(self.client.address, answer.target), answer.stamp.size
                if answer.start:
                    job.listing = None
                    return False
            self._read_listing(job, job.listing, answer)
        if job.listing.length < (job.listing_size or 0):
            return False
        job.listing.end()
        if job.listing.hides_files:
            raise RefusedError("is a page with no plain link to a file; an index.html may hide the listing")
        self._take_entries(job.listing)
        return True

    def _read_listing(self, job: _Job, listing: Listing, answer: Answer) -> None:
        until_s = self.client.waited_s + MAX_LISTING_S
        while data := answer.read():
            listing.add(data)
            job.size = max(job.size or 0, listing.length)
            if self.client.waited_s > until_s:
                raise SensorError(f"the listing of {shown(job.target)} did not end in {MAX_LISTING_S:g} s")

    def _take_entries(self, listing: Listing) -> None:
        self.ignored += listing.ignored[: 100 - len(self.ignored)]
        for target, size in listing.entries.items():
            if (name := target.rstrip("/")) in self._seen:
                continue
            self._seen.add(name)
            if len(target) > _MAX_PATH_CHARS:
                self.problems.append(f"{shown(target)}: its path is too long")
            elif target.endswith("/"):
                self._add_folder(target)
            else:
                self._jobs.append(job := _Job(target, size=size, is_exact=target in listing.exact))
                self.files += 1
                if size is None and self.client.gate.is_timed and len(self._sizing) < _MAX_SIZED:
                    self._sizing.append(job)
        if self.files > MAX_FILES:
            raise SensorError(f"its listings have no end: the limit is {MAX_FILES:,} files")

    def _count(self) -> None:
        sizes = [job.size for job in self._jobs if job.size is not None]
        self._usual_size = sum(sizes) // len(sizes) if sizes else self._usual_size
        self._is_counted, left = False, 0
        for job in self._jobs:
            job.left = self._estimate(job)
            left += job.left
        self._left, self._is_counted = left, True

    def _estimate(self, job: _Job) -> int:
        path = self.client.address.name_of(job.target)
        pieces = newest(self._store.pieces(self.sensor, path) + self._elsewhere(path))
        size = job.size
        if size is None:
            size = max((piece.stamp.size or 0 for piece in pieces), default=self._usual_size or _GUESS_BYTES)
        if self.client.has_ranges is False and missing_bytes(pieces, size):
            return _HEADER_BYTES + size
        return _HEADER_BYTES + missing_bytes(pieces, size)

    def _fetch(self, job: _Job) -> bool:
        if not job.transfer:
            job.transfer = Transfer(self.client, self._store, self.sensor, job.target, self._elsewhere)
            job.transfer.listed_size = (job.size or 0) * job.is_exact
        transfer, self._active, is_whole = job.transfer, job, False
        try:
            is_whole = transfer.step()
        finally:
            job.size = job.size if transfer.size is None else transfer.size
            if self._usual_size is None and job.size is not None:
                self._usual_size, self._is_counted = job.size, False
            left = 0 if is_whole else self._estimate(job)
            self._active, self._left, job.left = None, self._left + left - job.left, left
        if is_whole:
            self.whole_files += 1
            self.whole_bytes += job.size or 0
        return is_whole
