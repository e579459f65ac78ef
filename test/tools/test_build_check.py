"""The check that CMake runs, and installs beside the native modules."""

from pathlib import Path

import numpy as np
import pytest

TEMPLATE = (Path(__file__).parents[2] / "resource" / "build_check.py.in").read_text()


def check(monkeypatch, numpy, pybind11):
    monkeypatch.setattr(np, "__version__", numpy)
    exec(TEMPLATE.replace("@pybind11_VERSION@", pybind11), {})


@pytest.mark.parametrize("pybind11", ["2.9.1", "2.11.1"])  # Ubuntu 22.04's and 24.04's
def test_an_old_pybind11_is_refused_beside_numpy_2_alone(monkeypatch, pybind11):
    check(monkeypatch, "1.26.4", pybind11)
    check(monkeypatch, "2.2.6", "2.12.0")
    check(monkeypatch, "2.2.6", "3.0.1")
    with pytest.raises(ImportError, match=rf"{pybind11}.*2\.2\.6.*pip uninstall numpy"):
        check(monkeypatch, "2.2.6", pybind11)
