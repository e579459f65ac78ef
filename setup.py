"""The planner and the command line, without ROS. colcon builds through CMakeLists.txt instead."""

import re
from pathlib import Path

from pybind11.setup_helpers import ParallelCompile, Pybind11Extension
from setuptools import find_packages, setup

ParallelCompile().install()


def native_module(folder: Path) -> Pybind11Extension:
    """native/NAME, with common/ and conic/, becomes uav_collect.planning._NAME."""
    folders = (folder, folder.with_name("common"), folder.with_name("conic"))
    return Pybind11Extension(
        f"uav_collect.planning._{folder.name}",
        sorted(str(path) for each in folders for path in each.glob("*.cpp")),
        depends=sorted(str(path) for each in folders for path in each.glob("*.hpp")),
        include_dirs=["native"],
        cxx_std=17,
        extra_compile_args=["-O3", "-fno-math-errno", "-fopenmp-simd"],
    )


setup(
    name="uav_collect",
    version=re.findall(r'__version__ = "(.+)"', Path("uav_collect/__init__.py").read_text())[0],
    description="Plan and fly the shortest multi-drone data collection over one shared radio band",
    long_description=Path("README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=["uav_collect", "uav_collect.*"]),
    include_package_data=True,
    ext_modules=[native_module(binding.parent) for binding in sorted(Path("native").glob("*/module.cpp"))],
    install_requires=[
        "numpy>=1.21.5",
        "scipy>=1.8",
        "shapely>=2.0",
        "pyproj>=3.3",
        "pyyaml>=6.0",
        "matplotlib>=3.5.1",
        "openpyxl>=3.0.9",
        "defusedxml>=0.7.1",
        "tqdm>=4.57",
        "cvxpy>=1.4",
        "ecos>=2.0.12",
        "pymavlink>=2.4.37",
        "urllib3>=1.26.5",
    ],
    extras_require={"terrain": ["rasterio>=1.2.10"], "gis": ["pyogrio>=0.7"]},
    entry_points={"console_scripts": ["uav-collect = uav_collect.cli.main:main"]},
)
