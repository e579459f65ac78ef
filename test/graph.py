"""Real nodes in processes of their own, for tests over DDS."""

from contextlib import contextmanager
from itertools import count

import yaml

from uav_collect.ros.client import mission_client
from uav_collect.ros.launch.processes import node_commands, running

_NUMBERS = count()


@contextmanager
def graph(description, folder, parameters=None, only=None, **arguments):
    """Yields a client, with the nodes as `.processes`. All must end cleanly on Ctrl-C."""
    arguments.setdefault("namespace", f"test_{next(_NUMBERS)}")
    if parameters:
        arguments["params_file"] = str(folder / "params.yaml")
        (folder / "params.yaml").write_text(yaml.safe_dump({"/**": {"ros__parameters": parameters}}))
    commands = node_commands(description, **arguments)
    log = folder / "nodes.log"
    with log.open("w") as output, running({n: commands[n] for n in only or commands}, output) as processes:

        def watch():
            assert not processes.ended(), log.read_text()

        with mission_client(arguments["namespace"], watch) as client:
            client.processes = processes
            yield client
    assert set(processes.ended().values()) == {0}, log.read_text()
    assert "Traceback" not in log.read_text()


def heard(client, topic):
    """A list that fills with the topic's messages while the client waits."""
    messages = []
    topic.subscribe(client.node, messages.append)
    return messages


def latched(client, topic):
    """What a subscriber that joins now receives."""
    messages = []
    subscription = topic.subscribe(client.node, messages.append)
    client.wait_until(lambda: messages, topic.name)
    client.node.destroy_subscription(subscription)
    return messages[-1]
