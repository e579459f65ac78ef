"""`export_plan`: from a plan to a folder of files."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from uav_collect.files.atomic import require_writable, write_atomically
from uav_collect.files.export.formats import FORMATS
from uav_collect.files.export.options import Export, ExportedFile, ExportOptions
from uav_collect.files.plan import require_valid
from uav_collect.model.cautions import cautions
from uav_collect.model.errors import InputError
from uav_collect.model.plan import Plan


def export_plan(
    plan: Plan, formats: str | Sequence[str], folder: str | Path, options: ExportOptions | None = None
) -> Export:
    """Checks `plan` and writes it into `folder`. Show the result's warnings to whoever will fly it.

    Every file is composed before any is written, so a refusal leaves the folder as it was.
    """
    names = list(dict.fromkeys([formats] if isinstance(formats, str) else formats))
    for name in names:
        if name not in FORMATS:
            raise InputError(f"must be one of {', '.join(FORMATS)}, not {name!r:.60}", "format")
    require_valid(plan)
    exports = [_compose(plan, name, options or ExportOptions()) for name in names]
    files, folder = [file for export in exports for file in export.files], Path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot be used as a folder: {error.strerror}", source=str(folder)) from None
    for file in files:
        require_writable(folder / file.name)
    for file in files:
        _write(file, folder)
    warnings = dict.fromkeys(warning for export in exports for warning in export.warnings)
    return Export(
        files,
        [*cautions(plan), *_flat_ground(plan), *warnings, *_leftovers(folder, {file.name for file in files})],
    )


def _write(file: ExportedFile, folder: Path) -> None:
    """Whoever loads a mission may never see the warnings, so its danger stands in a file beside it."""
    note = folder / f"{file.name}.DO-NOT-FLY.txt"
    if file.danger:
        write_atomically(note, f"{file.danger}\n")
    write_atomically(folder / file.name, file.text)
    if not file.danger:
        with suppress(OSError):
            note.unlink()  # it spoke of the mission that has just been replaced


def _compose(plan: Plan, name: str, options: ExportOptions) -> Export:
    module, function, _ = FORMATS[name]
    return getattr(import_module(f"uav_collect.files.export.{module}"), function)(plan, options)


def _flat_ground(plan: Plan) -> Iterator[str]:
    if plan.scenario.terrain is None:
        yield (
            "this plan assumes flat ground: its heights count from the pads and do not follow the terrain. "
            "Where the ground is not level, plan again with --terrain"
        )


def _leftovers(folder: Path, written: set[str]) -> Iterator[str]:
    """A flight of an earlier plan looks just like these, and is not kept apart from them."""
    for ending in (".plan", ".waypoints", ".setpoints.csv"):
        others = sorted({path.name for path in folder.glob(f"*{ending}")} - written)
        if others and any(name.endswith(ending) for name in written):
            yield f"{folder} also holds {', '.join(others)}, not part of this plan: do not fly them together"
    if (
        "geofence.txt" not in written
        and (folder / "geofence.txt").exists()
        and any(name.endswith(".waypoints") for name in written)
    ):
        yield f"{folder} also holds geofence.txt, not part of this plan: do not upload it"
