#!/usr/bin/env bash
# Run deploy/slurm.sbatch under a real Slurm of two nodes. A time limit stops a study, a second job
# finishes it, and its numbers must equal those of an uninterrupted run. Then another study is ended
# with scancel. This takes about seven minutes, so it is no part of `make test`.
#
#   sudo apt-get install slurm-wlm munge iproute2
#   sudo tests/deploy/slurm.sh
#
# Everything runs in namespaces of its own: the network is loopback alone, the machine's cgroups and
# Slurm settings are out of reach, and every process ends with this script.
set -euo pipefail

project=$(realpath "$(dirname "$0")/../..")
if [[ $# -eq 0 ]]; then
  work=$(mktemp -d /tmp/slurm-XXXXXX)
  chmod 755 "$work" # munged refuses a socket that others cannot reach.
  if unshare --net --mount --pid --fork --mount-proc --kill-child "$0" "$work"; then
    rm -rf "$work"
    exit
  fi
  echo "FAILED. The logs are in $work" >&2
  exit 1
fi

work=$1
cd "$work"
mkdir home state spool-node1 spool-node2 busy
export PATH=$project/.venv/bin:$PATH:/usr/sbin SLURM_CONF=$work/slurm.conf HOME=$work/home
export TMPDIR=$work RAY_TMPDIR=$work

fail() {
  echo "$1" >&2
  exit 1
}

# Wait until a command succeeds. The deadline only keeps a broken run from hanging.
await() {
  local deadline=$((SECONDS + 600))
  until "$@" >/dev/null 2>&1; do
    ((SECONDS < deadline)) || fail "gave up waiting for: $*"
    sleep 1
  done
}

start_slurm() {
  ip link set lo up
  # Slurm resolves no name on a host whose only address is 127.0.0.1.
  ip address add 127.0.0.2/8 dev lo
  printf '127.0.0.1 localhost %s\n127.0.0.2 node1\n127.0.0.3 node2\n' "$(hostname)" >hosts
  mount --bind hosts /etc/hosts
  mount -t tmpfs tmpfs /sys/fs/cgroup
  echo CgroupPlugin=cgroup/v1 >cgroup.conf
  cat >slurm.conf <<END
ClusterName=test
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool-%n
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd-%n.pid
SlurmdParameters=config_overrides
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
NodeName=node1 NodeAddr=127.0.0.2 Port=17001 CPUs=2 RealMemory=4096
NodeName=node2 NodeAddr=127.0.0.3 Port=17002 CPUs=2 RealMemory=4096
PartitionName=all Nodes=ALL Default=YES State=UP
END
  mungekey --create --keyfile=munge.key
  munged --foreground --key-file="$work/munge.key" --socket="$work/munge.socket" \
    --pid-file="$work/munged.pid" --seed-file="$work/munged.seed" 2>munged.log &
  await test -S munge.socket
  slurmctld -D >slurmctld.log 2>&1 &
  for node in node1 node2; do
    unshare --uts sh -c "hostname $node && exec slurmd -D -N $node" >"slurmd-$node.log" 2>&1 &
  done
  await sh -c 'test "$(sinfo --noheader --states=idle --format=%D)" = 2'
}

# Usage: job NAME MINUTES FOLDER. Run one job to its end, and print its exit status.
job() {
  local status=0
  sbatch --wait --quiet --nodes=2 --cpus-per-task=2 --job-name="$1" --time="$2" --output="$1.log" \
    "$project/deploy/slurm.sbatch" study=study.yaml output="$3" || status=$?
  echo $status
}

no_ray_is_left() {
  ! pgrep --runstates D,R,S 'raylet|gcs_server|^ray'
}

# The study cannot finish while the file `slow` exists.
cat >slow.py <<END
import os, socket, time
from mosa_core import Bits, FunctionProblem

def problem():
    def objectives(x):
        if os.path.exists("$work/slow"):
            open(f"$work/busy/{socket.gethostname()}", "w").close()
            time.sleep(0.01)
        return int(x.sum()), int(x @ ([-1] * 12 + [3] * 18))
    return FunctionProblem(Bits(30), objectives, maximize=True, compile=False)
END
cat >study.yaml <<END
grids:
  - {problem: knapsack, problem.size: 10, acceptance: [product, weak], chains: 500, steps: 1e4}
  - {problem: python, problem.file: slow.py, schedule: constant, schedule.start: 0.3,
     chains: 2000, steps: 100}
END

mosa run study=study.yaml output=inline executor=inline tracking.enabled=false >inline.log 2>&1
start_slurm
sinfo --version

touch slow
# The script asks for a signal 5 minutes before the limit, and Slurm may send it a minute early.
status=$(job first 8 on-slurm)
[[ $status == 130 ]] || fail "the first job should be stopped and exit with 130, not $status"
grep 'Report (partial)' first.log || fail "the first job wrote no partial report"
[[ -e busy/node1 && -e busy/node2 ]] || fail "not both nodes worked"
await no_ray_is_left
mosa status on-slurm
find on-slurm/store/chains -name 'batch-*' -printf '%p %T@\n' | sort >kept

rm slow
status=$(job second 60 on-slurm)
[[ $status == 0 ]] || fail "the second job should exit with 0, not $status"
await no_ray_is_left
mosa status on-slurm
redone=$(find on-slurm/store/chains -name 'batch-*' -printf '%p %T@\n' | sort | comm -13 - kept)
[[ -s kept && -z $redone ]] || fail "the second job did not keep the first one's batches"

python - <<'END'
import pandas as pd

for name, keys in (("chains", ["cell", "chain"]), ("curves", ["cell", "k"])):
    inline, on_slurm = (
        pd.read_parquet(f"{folder}/{name}.parquet").set_index(keys).sort_index()
        for folder in ("inline", "on-slurm")
    )
    pd.testing.assert_frame_equal(inline, on_slurm, check_exact=True)
    print(f"{len(inline):,} rows of {name} are the same as in an uninterrupted run")
END
diff -r inline/fronts on-slurm/fronts
echo "The second job kept $(wc -l <kept) batches of the first."

# Unlike the warning before a time limit, scancel signals Ray and the study at the same moment.
rm busy/*
touch slow
job third 60 cancelled >/dev/null &
await test -e busy/node2
scancel --name=third
wait $!
grep 'Report (partial)' third.log || fail "the cancelled job wrote no partial report"
await no_ray_is_left
echo Passed.
