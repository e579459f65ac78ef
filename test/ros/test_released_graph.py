"""The running nodes still have every parameter, topic and service that a release had."""

from pathlib import Path

from graph import graph
from rcl_interfaces.srv import ListParameters

from uav_collect.ros.gazebo.description import GAZEBO
from uav_collect.ros.launch.descriptions import PLAN, SIM, Description, NodeSpec

RELEASED = Path(__file__).parents[1] / "fixtures" / "surface" / "graph.txt"
NAMESPACE = "/released"
FOLLOWER = NodeSpec("follower_node", {"uav": "uav1"})
NODES = Description(SIM.arguments, lambda arguments: [*SIM.nodes(arguments), FOLLOWER])


def parameter_facts(client, node):
    service = client.node.create_client(ListParameters, f"{NAMESPACE}/{node}/list_parameters")
    client.wait_until(service.service_is_ready, node)
    answer = service.call_async(ListParameters.Request())
    client.wait_until(answer.done, f"the parameters of {node}")
    return {f"{node} has the parameter {name}" for name in answer.result().result.names}


def name_facts(client, node):
    for verb, ask in (
        ("publishes", client.node.get_publisher_names_and_types_by_node),
        ("reads", client.node.get_subscriber_names_and_types_by_node),
        ("serves", client.node.get_service_names_and_types_by_node),
    ):
        yield from (
            f"{node} {verb} {name.removeprefix(NAMESPACE + '/')} {kinds[0]}"
            for name, kinds in ask(node, NAMESPACE)
        )


def launch_facts():
    for name, description in {"plan": PLAN, "sim": SIM, "gazebo": GAZEBO}.items():
        yield from (
            f"{name}.launch.py takes {key} = {default!r}"
            for key, (default, _) in description.arguments.items()
        )


def test_nothing_released_has_gone(tmp_path):
    missing = set(RELEASED.read_text().splitlines()) - set(launch_facts())
    nodes = {fact.split()[0] for fact in missing if ".launch.py" not in fact}
    with graph(NODES, tmp_path, namespace=NAMESPACE) as client:
        client.wait_until(
            lambda: all((node, NAMESPACE) in client.node.get_node_names_and_namespaces() for node in nodes),
            "the nodes",
        )
        for node in nodes:
            missing -= parameter_facts(client, node)

        def all_found():
            missing.difference_update(fact for node in nodes for fact in name_facts(client, node))
            return not missing

        try:
            client.wait_until(all_found, "the released names")
        finally:
            assert sorted(missing) == []
