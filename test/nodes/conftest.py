"""Real nodes in processes of their own, and a probe that talks to them as a user's node would."""

import itertools
import os
import signal
import subprocess
import sys
import threading
import time
from unittest import mock

import numpy as np
import pytest

PATIENCE = 40.0
SECOND = 1_000_000_000


def until(condition, what="the condition"):
    """Return the condition's first true value."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.002)
    return value


class Process(subprocess.Popen):
    """One of the nodes, with its output in a file."""

    def __init__(self, node, namespace, domain, log, arguments, parameters):
        command = [sys.executable, "-m", f"crowd_tracker.nodes.{node}", "--ros-args"]
        command += ["-r", f"__ns:={namespace}", *map(str, arguments)]
        for name, value in parameters.items():
            command += ["-p", f"{name.replace('__', '.')}:={value}"]
        self._log, environment = log, os.environ | {"ROS_DOMAIN_ID": str(domain)}
        with log.open("w") as output:
            super().__init__(command, stdout=output, stderr=output, env=environment)

    @property
    def log(self):
        return self._log.read_text()

    def end(self):
        # A killed node would stay in the graph, and keep its shared memory.
        self.send_signal(signal.SIGCONT)
        self.terminate()


class Graph:
    """A namespace: the nodes started in it, and the probe's topics and services in it."""

    until = staticmethod(until)

    def __init__(self, context, folder):
        import rclpy
        from diagnostic_msgs.msg import DiagnosticArray
        from rclpy.executors import SingleThreadedExecutor

        self.namespace, self._folder = f"/{folder.name}", folder
        self.processes = []
        self.probe = rclpy.create_node("probe", namespace=self.namespace, context=context)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.probe)
        self._closing = False
        self._thread = threading.Thread(target=self._spin)
        self._reports = self.listen("/diagnostics", DiagnosticArray)
        self._clients = {}
        self._stamps = itertools.count(time.time_ns(), SECOND // 8)
        self._noise = np.random.default_rng(0)
        self._thread.start()

    def _spin(self):
        while not self._closing:
            self._executor.spin_once(0.1)

    def close(self):
        for process in self.processes:
            process.end()
        for process in self.processes:
            process.wait(PATIENCE)
        self._closing = True
        self._thread.join()
        self._executor.shutdown()
        self.probe.destroy_node()

    def start(self, node, *arguments, **parameters):
        """Start a node. A double underscore in a parameter's name stands for a dot."""
        log = self._folder / f"{node}_{len(self.processes)}.log"
        domain = self.probe.context.get_domain_id()
        self.processes.append(Process(node, self.namespace, domain, log, arguments, parameters))
        return self.processes[-1]

    def listen(self, topic, kind, qos=1000):
        """Return a list that grows with the topic's messages."""
        messages = []
        self.probe.create_subscription(kind, topic, messages.append, qos)
        return messages

    def publisher(self, topic, kind, qos=200):
        return self.probe.create_publisher(kind, topic, qos)

    def call(self, service, kind, **request):
        if service not in self._clients:
            self._clients[service] = self.probe.create_client(kind, service)
        client = self._clients[service]
        until(client.service_is_ready, service)
        # A reply is lost if the server has not yet found the client.
        for _ in range(int(PATIENCE / 5)):
            future, deadline = client.call_async(kind.Request(**request)), time.monotonic() + 5
            until(lambda: future.done() or time.monotonic() > deadline)  # noqa: B023
            if future.done():
                return future.result()
        pytest.fail(f"{service} does not answer")

    def set(self, node, **values):
        from rcl_interfaces.srv import SetParameters
        from rclpy.parameter import Parameter

        ((name, value),) = values.items()
        parameters = [Parameter(name.replace("__", "."), value=value).to_parameter_msg()]
        return self.call(f"{node}/set_parameters", SetParameters, parameters=parameters).results[0]

    def status(self, node, condition=lambda status: True):
        """Wait for a node's next diagnostic status that meets a condition, and return it flat."""
        name = f"{self.namespace[1:]}/{node}:"
        self._reports.clear()

        def matching():
            while self._reports:
                status = self._reports.pop(0).status[0]
                flat = {entry.key: entry.value for entry in status.values}
                flat |= {"level": status.level[0], "message": status.message}
                if status.name.startswith(name) and condition(flat):
                    return flat
            return None

        return until(matching, f"a status of {node}")

    def header(self, stamp=None, frame="odom"):
        """Return a header, by default an eighth of a second after the last."""
        from std_msgs.msg import Header

        header = Header(frame_id=frame)
        stamp = next(self._stamps) if stamp is None else stamp
        header.stamp.sec, header.stamp.nanosec = divmod(stamp, SECOND)
        return header

    def leap(self, seconds):
        """Move the stamps of the headers to come."""
        self._stamps = itertools.count(next(self._stamps) + seconds * SECOND, SECOND // 8)

    def people(self, centre=(30.0, 20.0)):
        """Return 100 detections in a rectangle of 12 by 6 m."""
        return self._noise.uniform(-0.5, 0.5, (100, 2)) * (12, 6) + centre

    def cloud(self, points, header=None):
        from sensor_msgs.msg import PointCloud2, PointField

        data = np.zeros((len(points), 3))
        data[:, : np.shape(points)[1]] = points
        fields = [
            PointField(name=name, offset=8 * at, datatype=PointField.FLOAT64, count=1)
            for at, name in enumerate("xyz")
        ]
        cloud = PointCloud2(header=header or self.header(), height=1, width=len(data))
        cloud.fields, cloud.point_step, cloud.row_step = fields, 24, data.nbytes
        cloud.data.frombytes(data.tobytes())
        return cloud

    def poses(self, points, header=None):
        from geometry_msgs.msg import Point, Pose, PoseArray

        poses = [Pose(position=Point(x=x, y=y)) for x, y in np.asarray(points).tolist()]
        return PoseArray(header=header or self.header(), poses=poses)

    def ask(self, publisher, message, answers):
        """Publish a message, and return the answer with its stamp."""
        known = len(answers)
        publisher.publish(message)
        return self.answer(message.header, answers, known)

    def answer(self, header, answers, known=0):
        def found():
            return [one for one in answers[known:] if one.header.stamp == header.stamp]

        return until(found, f"an answer for {header.stamp}")[0]

    def connect(self, publisher, make, answers):
        """Publish new messages until one is answered, and then until all is quiet."""
        known, first = len(answers), make()

        def answered():
            publisher.publish(make())
            time.sleep(0.1)
            stamps = [one.header.stamp for one in answers[known:]]
            return any(stamp.sec >= first.header.stamp.sec for stamp in stamps)

        until(answered, "a first answer")
        return self.ask(publisher, make(), answers)


@pytest.fixture(scope="session")
def ros_context(tmp_path_factory):
    """A ROS context on loopback, in a domain that the processes started by the tests share."""
    rclpy = pytest.importorskip("rclpy", reason="ROS 2 is not set up; run scripts/test")
    pytest.importorskip("crowd_tracker.msg", reason="the messages are not built; run scripts/test")
    from crowd_tracker.nodes.demo.processes import private_domain

    logs = {"ROS_LOG_DIR": str(tmp_path_factory.mktemp("ros_log"))}
    with mock.patch.dict(os.environ, logs), private_domain():
        context = rclpy.Context()
        context.init(args=[])
        yield context
        context.shutdown()


def _graphs(context, folders):
    graphs = []

    def new_graph():
        graphs.append(Graph(context, folders.mktemp("graph")))
        return graphs[-1]

    yield new_graph
    for graph in graphs:
        graph.close()


@pytest.fixture
def new_graph(ros_context, tmp_path_factory):
    """Makes namespaces that last for one test."""
    yield from _graphs(ros_context, tmp_path_factory)


@pytest.fixture(scope="module")
def new_shared_graph(ros_context, tmp_path_factory):
    """Makes namespaces that last for a module, whose tests share the cost of starting nodes."""
    yield from _graphs(ros_context, tmp_path_factory)


@pytest.fixture
def start(ros_context, tmp_path):
    """Starts a command in ``tmp_path``, with all its output in one pipe."""
    started = []

    def start(*command):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        started.append(
            subprocess.Popen(command, cwd=tmp_path, text=True, start_new_session=True, **pipes)
        )
        return started[-1]

    yield start
    for process in started:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate(timeout=PATIENCE)
