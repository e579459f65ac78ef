"""From a scenario to a checked plan."""

from pkgutil import extend_path

# Lets a source checkout find the native modules that colcon installed.
__path__ = extend_path(__path__, __name__)
