"""The pip build, which needs no ROS and no compiler. colcon uses CMakeLists.txt instead."""

import shutil
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class BuildWithShippedFiles(build_py):
    """Put config/ and msg/ where ``crowd_tracker.resources`` looks for them."""

    def run(self) -> None:
        package = Path(self.build_lib, "crowd_tracker")
        # An earlier build may have left modules that no longer exist.
        if package.resolve() != Path("crowd_tracker").resolve():
            shutil.rmtree(package, ignore_errors=True)
        super().run()
        for folder in ("config", "msg"):
            shutil.copytree(folder, package / "share" / folder)


setup(cmdclass={"build_py": BuildWithShippedFiles})
