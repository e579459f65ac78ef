"""The packaged examples, by name."""

from pathlib import Path

_FOLDER = Path(__file__).parents[2] / "examples"
EXAMPLES = {
    Path(name).stem: _FOLDER / name for name in ("starter.yaml", "orchard.yaml", "quarry.yaml", "gauges.csv")
}
