import pytest

from crowd_tracker import __version__
from crowd_tracker.cli import COMMANDS, main


@pytest.mark.parametrize(
    ("arguments", "shown"),
    [(["--version"], __version__), (["--help"], "simulate")]
    + [([name, "--help"], f"usage: crowd-tracker {name}") for name in COMMANDS],
)
def test_help_and_version(capsys, arguments, shown):
    with pytest.raises(SystemExit, match="0"):
        main(arguments)
    assert shown in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [("", "COMMAND"), ("trak", "track"), ("track a --filter kalman", "cpf"), ("track", "INPUT")],
)
def test_a_wrong_command_line_is_one_line(capsys, arguments, cause):
    with pytest.raises(SystemExit, match="2"):
        main(arguments.split())
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
