"""Cores and memory come from the affinity mask and from cgroups, which are laid out in a folder."""

import os
import subprocess
import sys

import psutil
import pytest

from mosa_core import resources

MB = 2**20
NO_LIMIT_IN_VERSION_1 = 9223372036854771712
JOB = "/system.slice/slurmstepd.scope/job_7"

# Each case has /proc/self/cgroup, the mounts as (root, folder, kind, options), the cgroups' files,
# and the cores and memory that they allow on a machine of 64 cores.
CASES = {
    "Docker, version 2": (
        "0::/",
        [("/", "v2", "cgroup2", "rw")],
        {"v2/cpu.max": "250000 100000", "v2/memory.max": 300 * MB, "v2/memory.high": "max"},
        (2, 300 * MB),
    ),
    "Docker, version 1, with half a CPU": (
        "5:memory:/docker/ab\n3:cpu,cpuacct:/docker/ab\n0::/",
        [
            ("/docker/ab", "cpu,cpuacct", "cgroup", "rw,cpu,cpuacct"),
            ("/docker/ab", "memory", "cgroup", "rw,memory"),
        ],
        {
            "cpu,cpuacct/cpu.cfs_quota_us": 50000,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
            "memory/memory.limit_in_bytes": 200 * MB,
        },
        (1, 200 * MB),
    ),
    "Slurm, version 2, which limits the job and not its task": (
        f"0::{JOB}/step_batch/user/task_0",
        [("/", "a folder", "cgroup2", "rw,nsdelegate")],
        {
            f"a folder{JOB}/step_batch/user/task_0/memory.max": "max",
            f"a folder{JOB}/step_batch/user/task_0/cpu.max": "max 100000",
            f"a folder{JOB}/step_batch/memory.max": 500 * MB,
            f"a folder{JOB}/memory.high": 400 * MB,
            f"a folder{JOB}/cpu.max": "400000 50000",
            f"a folder{JOB}0/memory.max": MB,
        },
        (8, 400 * MB),
    ),
    "Slurm, version 1": (
        "4:memory:/slurm/uid_1/job_7/step_0\n2:cpu:/\n1:name=systemd:/other",
        [("/", "memory", "cgroup", "rw,memory"), ("/", "cpu", "cgroup", "rw,cpu")],
        {
            "memory/slurm/uid_1/job_7/step_0/memory.limit_in_bytes": NO_LIMIT_IN_VERSION_1,
            "memory/slurm/uid_1/job_7/memory.limit_in_bytes": 600 * MB,
            "memory/other/memory.limit_in_bytes": MB,
            "cpu/cpu.cfs_quota_us": -1,
            "cpu/cpu.cfs_period_us": 100000,
        },
        (64, 600 * MB),
    ),
    "a mount of someone else's cgroup": (
        "0::/ours",
        [("/theirs", "v2", "cgroup2", "rw")],
        {"v2/cpu.max": "100000 100000", "v2/memory.max": MB},
        (64, psutil.virtual_memory().total),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_tightest_limit_of_a_cgroup_and_those_above_it_holds(case, tmp_path, monkeypatch):
    groups, mounts, files, expected = CASES[case]
    lines = ["22 1 8:1 / / rw,relatime shared:1 - ext4 /dev/sda1 rw"]
    for root, folder, kind, options in mounts:
        escaped = str(tmp_path / folder).replace(" ", r"\040")
        lines.append(f"30 22 0:26 {root} {escaped} rw,nosuid shared:4 - {kind} cgroup {options}")
    for name, text in {**files, "cgroup": groups, "mountinfo": "\n".join(lines)}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(resources, "_PROC", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    assert (resources.cores(), resources.memory()) == expected
    assert resources.memory_left() < expected[1]


def test_a_system_without_cgroups_or_affinity_offers_the_whole_machine(tmp_path, monkeypatch):
    monkeypatch.setattr(resources, "_PROC", tmp_path)
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    assert resources.cores() == os.cpu_count()
    assert resources.memory() == psutil.virtual_memory().total


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has these limits")
@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_an_affinity_mask_and_a_ulimit_hold(limit):
    code = f"""
import os, resource
from mosa_core import resources
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
resource.setrlimit(resource.{limit}, ({400 * MB}, {400 * MB}))
fits = bytes(resources.memory_left() - {10 * MB})
print(resources.cores(), len(fits), resources.memory_left())
"""
    printed = subprocess.check_output([sys.executable, "-c", code])
    cores, allocated, left = map(int, printed.split())
    assert cores == 1
    assert 200 * MB < allocated < 400 * MB
    assert left <= 10 * MB
