"""scripts/env. A whole set-up takes minutes, so that is left to the run that starts these tests."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import crowd_tracker

ROOT = Path(__file__).resolve().parents[2]
# Those of tf2_msgs in Jazzy and of vision_msgs 4. A hash covers every type that is nested in it.
HASHES = {
    "tf2_msgs/msg/TFMessage": "e369d0f05a23ae52508854b66f6aa0437f3449d652e8cbf22d5abe85d020f087",
    "vision_msgs/msg/Detection2DArray": (
        "214274120007f4a683866481336b70310268cfa107aebe9d594a6acf75bda968"
    ),
    "vision_msgs/msg/Detection3DArray": (
        "793f5eab9595ac1c0da07873cc859db42eae51f0ee76056db8562515d830e018"
    ),
}
on_wheels = pytest.mark.skipif(
    not sys.prefix.endswith(".ros/wheels/venv"), reason="not on the ROS that scripts/env sets up"
)


def run(*command, cwd, **variables):
    environment = {"PATH": os.environ["PATH"], **variables}
    return subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)


@pytest.fixture
def env_of_a_copy(tmp_path):
    for folder in ("scripts", "msg", "srv", "requirements"):
        shutil.copytree(ROOT / folder, tmp_path / "my copy" / folder)
    return tmp_path / "my copy/scripts/env"


@on_wheels
@pytest.mark.parametrize("type_name", HASHES)
def test_stand_in_messages_are_the_real_types(type_name):
    from ament_index_python import get_package_share_path

    package, _, name = type_name.partition("/")
    description = json.loads((get_package_share_path(package) / f"{name}.json").read_text())
    assert description["type_hashes"][0]["hash_string"] == f"RIHS01_{HASHES[type_name]}"


@on_wheels
def test_a_command_keeps_its_folder_its_output_and_its_status(tmp_path):
    code = "import os, rclpy, crowd_tracker.msg; print(os.getcwd()); exit(7)"
    env = Path(os.environ["CROWD_TRACKER_ENV"], "scripts/env")
    result = run(env, "python3", "-c", code, cwd=tmp_path)
    assert (result.returncode, result.stdout) == (7, f"{tmp_path}\n")


@on_wheels
def test_a_missing_compiler_is_named_with_the_cure(env_of_a_copy, tmp_path):
    result = run(env_of_a_copy, "true", cwd=tmp_path, CXX="no-such-compiler")
    assert result.returncode == 1
    assert "lacks a C and C++ compiler" in result.stderr
    assert "sudo apt install g++" in result.stderr


@on_wheels
def test_another_processor_is_named_with_the_cure(env_of_a_copy, tmp_path):
    result = run("setarch", "i686", env_of_a_copy, "true", cwd=tmp_path)
    assert result.returncode == 1
    assert "not Linux on i686. Install ROS 2" in result.stderr


def test_ros_and_pip_see_one_version():
    assert ElementTree.parse(ROOT / "package.xml").findtext("version") == crowd_tracker.__version__
