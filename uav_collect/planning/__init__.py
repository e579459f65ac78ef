"""From a scenario to a checked plan."""

from importlib import import_module
from importlib.util import find_spec
from pkgutil import extend_path

# Lets a source checkout find the native modules that colcon installed.
__path__ = extend_path(__path__, __name__)

# A colcon build leaves a check that its pybind11 suits the NumPy that is installed now.
if find_spec(f"{__name__}._build_check"):
    import_module(f"{__name__}._build_check")
