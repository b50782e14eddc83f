"""A real Ray cluster on loopback, run as a script and steered by lines of JSON on its stdin.

It has a process of its own, so that Ray's settings, read at import, never reach the tests'.
"""

import json
import os
import sys

from ray.cluster_utils import Cluster


def main(dashboard_port):
    replies, sys.stdout = sys.stdout, sys.stderr
    small = {"num_cpus": 1, "object_store_memory": 100 * 2**20}
    head = {**small, "include_dashboard": True, "dashboard_port": dashboard_port}
    # A lost node is noticed in seconds, not in half a minute.
    head["_system_config"] = {"health_check_period_ms": 1000, "health_check_failure_threshold": 3}
    cluster = Cluster(initialize_head=True, head_node_args=head)
    nodes = {}

    def reply(node, **more):
        raylet = node.all_processes["raylet"][0].process.pid
        nodes[raylet] = node
        print(json.dumps({"raylet": raylet, **more}), file=replies, flush=True)

    try:
        reply(cluster.head_node, address=cluster.address)
        for order in map(json.loads, sys.stdin):
            if "remove" in order:
                cluster.remove_node(nodes.pop(order["remove"]), allow_graceful=False)
                print("{}", file=replies, flush=True)
            else:
                before = dict(os.environ)
                os.environ.update(order["add"])
                reply(cluster.add_node(**small))
                os.environ.clear()
                os.environ.update(before)
    finally:
        cluster.shutdown()


if __name__ == "__main__":
    main(int(sys.argv[1]))
