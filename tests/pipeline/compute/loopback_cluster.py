"""A node of a real Ray cluster on loopback: `head DASHBOARD_PORT` or `join ADDRESS`.

It prints its raylet's process id and the cluster's address, and runs until its stdin is closed. The
head answers each line with the cores that its autoscaler is asked for. A node has a process of its
own, so that Ray's settings, read at import, never reach the tests'.
"""

import json
import sys

from ray._private.node import Node
from ray._private.parameter import RayParams
from ray.autoscaler.v2.sdk import get_cluster_resource_state
from ray.cluster_utils import Cluster

SMALL = {"num_cpus": 1, "object_store_memory": 100 * 2**20}


def head(dashboard_port):
    options = {**SMALL, "include_dashboard": True, "dashboard_port": int(dashboard_port)}
    # A lost node is noticed in seconds, not in half a minute.
    checks = {"health_check_period_ms": 1000, "health_check_failure_threshold": 3}
    options["_system_config"] = {**checks, "enable_autoscaler_v2": True}
    # The monitor would refuse requests for more cores than there are. The tests do that themselves.
    options["no_monitor"] = True
    cluster = Cluster(initialize_head=True, head_node_args=options)
    try:
        announce(cluster.head_node, cluster.address)
        for _ in sys.stdin:
            state = get_cluster_resource_state(cluster.head_node.get_gcs_client())
            cores = sum(
                each.count * each.request.resources_bundle["CPU"]
                for constraint in state.cluster_resource_constraints
                for each in constraint.resource_requests
            )
            reply(int(cores))
    finally:
        cluster.shutdown()


def join(address):
    # `ray start` does not join a cluster that is kept on loopback, so do as Ray's Cluster does.
    ports = {"min_worker_port": 0, "max_worker_port": 0, "dashboard_agent_listen_port": 0}
    announce(Node(RayParams(gcs_address=address, **SMALL, **ports), head=False), address)
    sys.stdin.read()


def announce(node, address):
    reply([node.all_processes["raylet"][0].process.pid, address])


def reply(value):
    print(json.dumps(value), file=sys.__stdout__, flush=True)


if __name__ == "__main__":
    sys.stdout = sys.stderr
    {"head": head, "join": join}[sys.argv[1]](sys.argv[2])
