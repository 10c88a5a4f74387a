import pytest

from crowd_tracker.configuration import Config, live_values, load_config
from crowd_tracker.errors import InputError

BARE = "filter: cpf\nmotion:\n  side_std: 0.001\n  velocity_std: 5.0\nsensor:\n  frame: map\n"
EXPECTED = Config().updated(
    {"filter": "cpf", "motion.side_std": 0.001, "motion.velocity_std": 5.0, "sensor.frame": "map"}
)


def section(node, text=BARE):
    return f"{node}:\n  ros__parameters:\n" + "".join(f"    {x}\n" for x in text.splitlines())


@pytest.fixture
def path(tmp_path):
    def path(content):
        file = tmp_path / "mine.yaml"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return file

    return path


FORMS = {
    "bare": BARE,
    "all nodes": section("/**"),
    "one of ours": section("/uav1/tracker") + section("mavros", "fcu_url: serial"),
    "renamed node": section("my_tracker"),
    "own section wins": section("tracker") + section("/**", "filter: sir"),
    "dotted": BARE.replace("sensor:\n  frame", "sensor.frame"),
    "tabs": section("/**").replace("  ", "\t"),
    "one tab among spaces": section("/**").replace("    filter", "\tfilter"),
    "windows": ("# Köln\n" + BARE).replace("\n", "\r\n").encode("cp1252"),
    "utf-16": BARE.encode("utf-16"),
    "byte-order mark": BARE.encode("utf-8-sig"),
    "letter case": BARE.replace("filter: cpf", "Filter: CPF"),
    "numbers": BARE.replace("0.001", "1e-3").replace("5.0", "5"),
    "comma and unit": BARE.replace("0.001", "0,001").replace("5.0", "5 m/s"),
    "curly quotes": BARE.replace("map", "\u201cmap\u201d"),
    "agreeing twice": BARE + "filter: cpf\n",
    "empty group": BARE + "markers:\n",
    "merged": BARE.replace("  frame: map", "  <<: {frame: odom}\n  frame: map"),
    "for live nodes": BARE + "use_sim_time: true\ninput_topic: /yolo\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(path, form):
    config = load_config(path(FORMS[form]))
    assert config == EXPECTED
    assert type(config.tracker.motion.velocity_std) is float


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("# nothing\n", "is empty"),
        ("filter = cpf\n", "line 1: expected 'name: value'"),
        ("seed: 1\nfilter cpf\nboxes: 4\n", "line 2: not valid YAML"),
        (BARE.replace("side_std", "side_sdt"), "line 3: unknown .* is 'motion.side_std'"),
        ("frame: map\n", "line 1: unknown .* is 'sensor.frame'"),
        ("input_topc: a\n", "line 1: unknown .* is 'input_topic'"),
        (section("/**").replace("ros__", "ros_"), "line 3: unknown .*ros_parameters"),
        (BARE + "filter: box\n", "line 7: filter has another value on line 1"),
        (section("a/tracker") + section("b/tracker", "filter: box"), "line 11: filter has another"),
        (section("mavros") + section("yolo"), "no section is for"),
        ("particles: 1,000\n", "line 1: .* could mean 1000 or 1.000"),
        ("particles: 10.5\n", "line 1: particles must be a whole number"),
        ("boxes: 0\n", "line 1: boxes must lie between"),
        ("boxes: [4]\n", "line 1: boxes takes one value"),
        ("axis_aligned: maybe\n", "line 1: axis_aligned must be true or false"),
        ("sensor:\n  frame:\n", "line 2: sensor.frame has no value"),
        ("sensor.classes: Fußgänger\n".encode("cp1252"), "line 1: .* save the file as UTF-8"),
        ("seed: 1\n---\nseed: 2\n", "line 3: a second YAML document"),
        ("a: &a\n  b: *a\n", "refers to itself"),
    ],
)
def test_a_fault_is_named(path, content, cause):
    with pytest.raises(InputError, match=f"mine.yaml: .*{cause}"):
        load_config(path(content))


def test_a_value_is_read_by_its_declared_type(path):
    config = load_config(path("sensor:\n  classes: 0\n  frame: no\naxis_aligned: YES\nseed: 010"))
    assert (config.sensor.classes, config.sensor.frame) == ("0", "no")
    assert (config.tracker.axis_aligned, config.tracker.seed) == (True, 10)


def test_what_only_a_node_takes_is_kept_apart(path):
    assert live_values(path(FORMS["for live nodes"])) == {
        "use_sim_time": "true",
        "input_topic": "/yolo",
    }


def test_a_shipped_file_is_found_by_name_unless_the_user_has_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("rectangular", "rectangular.yaml", "config/rectangular.yaml"):
        assert load_config(name).simulator.scenario == "rectangular"
    (tmp_path / "rectangular.yaml").write_text(BARE)
    assert load_config("rectangular.yaml") == EXPECTED
    with pytest.raises(InputError, match="shipped parameter files are .*uav"):
        load_config("absent")
