import pytest


@pytest.fixture(autouse=True)
def quick_replans(monkeypatch):
    """The first plan found serves these small missions, and keeps the suite short."""
    monkeypatch.setattr("uav_collect.simulation.run._EFFORT", 0)
