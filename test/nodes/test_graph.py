import pytest
import yaml

from crowd_tracker.errors import InputError
from crowd_tracker.nodes.demo.processes import command
from crowd_tracker.nodes.graph import plan, plan_ground


def names(graph):
    return [process.executable for process in graph.processes]


def parameters(**arguments):
    return plan(arguments).processes[0].parameters


@pytest.fixture(autouse=True)
def no_rviz(monkeypatch):
    monkeypatch.delenv("AMENT_PREFIX_PATH", raising=False)


@pytest.fixture
def rviz(tmp_path, monkeypatch):
    """A prefix in which RViz is found. Nothing here starts it."""
    (tmp_path / "lib/rviz2").mkdir(parents=True)
    (tmp_path / "lib/rviz2/rviz2").touch()
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    monkeypatch.setenv("DISPLAY", ":0")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))


def test_without_an_input_topic_the_simulator_starts_and_the_user_is_told():
    graph = plan({"input_topic": "", "scenario": ""})
    assert names(graph) == ["measurement", "tracker", "simulator"]
    assert "simulator is started (scenario social_force)" in graph.notes[0]


def test_an_input_topic_is_all_that_a_flight_needs():
    graph = plan({"input_topic": "/yolo/people"})
    assert names(graph) == ["measurement", "tracker"]
    assert graph.processes[0].parameters == {"input_topic": "/yolo/people"}


def test_the_default_frame_reaches_the_nodes_when_it_is_chosen():
    assert parameters(frame="odom")["sensor.frame"] == "odom"


def test_the_clock_is_left_to_a_parent_unless_it_is_chosen():
    assert "use_sim_time" not in parameters()
    assert parameters(use_sim_time="false")["use_sim_time"] is False


def test_a_flight_leaves_a_parents_scenario_and_file_alone():
    assert list(parameters(input_topic="x", scenario="warehouse", file="a.pgm")) == ["input_topic"]


def test_the_stacks_topics_and_the_origin_reach_the_nodes_as_text():
    values = parameters(input_topic="x", pose_topic="/pose", gimbal_topic="g", origin="-33,151")
    assert (values["pose_topic"], values["gimbal_topic"]) == ("/pose", "g")
    assert values["sensor.origin"] == "-33,151"


def test_the_ground_station_is_one_node():
    graph = plan_ground({"uavs": "uav1, /team/uav2", "filter": "cpf", "namespace": "ground"})
    assert (names(graph), graph.namespace, graph.simulated) == (["ground"], "/ground", False)
    assert graph.processes[0].parameters == {"uavs": "uav1, /team/uav2", "filter": "cpf"}
    assert graph.notes[0] == "Joining /uav1, /team/uav2."


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"uavs": "uav1 uav2"}, "each of uavs must be a ROS name"),
        ({"uavs": "uav1,uav2", "namespace": "uav1"}, "another namespace"),
    ],
)
def test_a_bad_list_of_uavs_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        plan_ground(arguments)


def test_only_the_rectangular_scenario_changes_the_parameter_file():
    assert plan({"scenario": "rectangular"}).config.tracker.axis_aligned
    assert not plan({"scenario": "social_force"}).config.tracker.axis_aligned
    assert not plan({"scenario": "rectangular", "config": "uav"}).config.tracker.axis_aligned
    assert plan({"config": "rectangular"}).config.simulator.scenario == "rectangular"


def test_arguments_override_the_file_and_the_file_overrides_the_defaults(tmp_path):
    file = tmp_path / "mine.yaml"
    file.write_text("filter: sir\nmax_crowds: 2\ninput_topic: people\nmax_delay: 1\n", "utf-16")
    values = parameters(config=str(file), filter="cpf", frame="map", seed="7")
    assert values == {
        "filter": "cpf",
        "max_crowds": 2,
        "seed": 7,
        "simulator.seed": 7,
        "sensor.frame": "map",
        "input_topic": "people",
        "max_delay": 1.0,
    }


def test_a_bag_is_found_from_the_callers_folder_and_brings_its_clock(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "flight.mcap").touch()
    values = parameters(scenario="bag", file="flight.mcap")
    assert values["simulator.file"] == str(tmp_path / "flight.mcap")
    assert values["use_sim_time"] is True


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"filter": "kalman"}, "one of box, cpf, sir"),
        ({"scenaro": "column"}, "nearest valid one is 'scenario'"),
        ({"config": "nowhere/mine.yaml"}, "mine.yaml"),
        ({"scenario": "trajectory"}, "file:=PATH"),
        ({"scenario": "bag", "file": "nowhere.mcap"}, "no such file"),
        ({"file": "people.csv"}, "scenario:=trajectory"),
        ({"namespace": "uav-1"}, "namespace must be a ROS name"),
        ({"input_topic": "/a//b"}, "input_topic must be a ROS name"),
        ({"gimbal_topic": "/gimbal"}, "input_topic:=TOPIC"),
        ({"max_delay": "soon"}, "max_delay must be a number"),
        ({"rviz": "maybe"}, "true or false"),
    ],
)
def test_a_bad_argument_gets_one_line_before_anything_starts(arguments, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        plan(arguments)
    assert "\n" not in str(refusal.value)


def test_rviz_starts_where_it_can_and_is_wanted(rviz, monkeypatch):
    assert "rviz2" in names(plan({}))
    assert "rviz2" not in names(plan({"rviz": "False"}))
    monkeypatch.delenv("DISPLAY")
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    graph = plan({"rviz": "true"})
    assert "rviz2" not in names(graph)
    assert "no screen" in graph.notes[-1]


def test_rviz_follows_the_namespace_and_keeps_off_the_input(rviz):
    graph = plan({"namespace": "uav1", "frame": "map", "input_topic": "/lidar"})
    words = " ".join(command(graph.processes[-1], graph.namespace))
    assert words.endswith(".rviz --ros-args -r __ns:=/uav1")


@pytest.mark.parametrize("source", [{}, {"input_topic": "/lidar"}])
def test_rviz_opens_on_the_crowds_of_its_namespace(rviz, source):
    with open(plan({"namespace": "/uav1/"} | source).processes[-1].arguments[1]) as layout:
        manager = yaml.safe_load(layout)["Visualization Manager"]
    assert manager["Views"]["Current"]["Target Frame"] == "uav1/crowd_view"
    assert manager["Global Options"]["Fixed Frame"] == "uav1/crowd_view"


@pytest.mark.parametrize("planner", [plan, plan_ground])
def test_the_page_is_served_only_when_asked_for_and_on_loopback(planner):
    assert "web" not in names(planner({})) + names(planner({"web_port": "0"}))
    graph = planner({"web_port": "8080", "seed": "3"})
    assert (names(graph)[-1], graph.processes[-1].parameters) == ("web", {"web_port": 8080})
    assert "The live page is at http://127.0.0.1:8080/" in graph.notes


@pytest.mark.parametrize("opened", [{"web_host": "0.0.0.0"}, {"web_names": "crowds.example"}])
def test_a_page_for_others_needs_a_token_that_is_no_parameter(opened, monkeypatch):
    monkeypatch.delenv("CROWD_TRACKER_WEB_TOKEN", raising=False)
    with pytest.raises(InputError, match="needs a token.*export CROWD_TRACKER_WEB_TOKEN"):
        plan({"web_port": "8080"} | opened)
    monkeypatch.setenv("CROWD_TRACKER_WEB_TOKEN", "correct-horse-battery")
    assert "correct-horse" not in repr(plan({"web_port": "8080"} | opened))


def test_the_festival_brings_its_plan_and_its_place_unless_others_are_given(tmp_path):
    values = parameters(scenario="festival")
    assert values["site"].endswith("config/festival.geojson")
    assert values["sensor.origin"] == "47.3977,8.5456"
    (tmp_path / "own.kml").touch()
    values = parameters(scenario="festival", site=str(tmp_path / "own.kml"), origin="1,2")
    assert (values["site"], values["sensor.origin"]) == (str(tmp_path / "own.kml"), "1,2")


def test_only_the_ground_station_of_a_fleet_has_the_plan_and_the_journal(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="plan.kml: no such file"):
        plan({"site": "plan.kml"})
    (tmp_path / "plan.kml").touch()
    ground, *others = plan({"scenario": "fleet", "site": "plan.kml", "journal": "day"}).processes
    assert ground.parameters["journal"] == str(tmp_path / "day")
    trackers = [process for process in others if process.executable == "tracker"]
    assert not any({"site", "journal"} & process.parameters.keys() for process in trackers)
