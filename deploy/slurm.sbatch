#!/usr/bin/env bash
#SBATCH --job-name=mosa
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=32
#SBATCH --mem-per-cpu=1G
#SBATCH --time=12:00:00
#SBATCH --signal=B:TERM@300
#
# Run a study on a Ray cluster that lasts as long as the job. With `mosa` and `ray` on PATH:
#
#   sbatch deploy/slurm.sbatch study=my-study.yaml output="$SCRATCH/my-study"
#
# Five minutes before the time limit the study is stopped and saved. Submit it again to go on.
set -euo pipefail

RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0
cpus=$SLURM_CPUS_PER_TASK
address=$(hostname -i | awk '{print $1}'):$((20000 + SLURM_JOB_ID % 10000))

# Ray would size its store by the node's memory, not the job's. Free ports let jobs share a node.
megabytes=${SLURM_MEM_PER_NODE:-$((${SLURM_MEM_PER_CPU:-1024} * cpus))}
megabytes=$((megabytes == 0 || megabytes > 40000 ? 8000 : megabytes / 5 + 80))
options=(--object-store-memory=$((megabytes * 1000000)) --min-worker-port=0 --max-worker-port=0
  --dashboard-agent-listen-port=0)

# Not every Slurm ends the processes that a job leaves behind. The head goes last.
private=$(mktemp -d)
nodes=()
end_ray() {
  for node in "${nodes[@]}"; do
    kill "$node" 2>/dev/null && wait "$node" || true
  done
  rm -rf "$private"
}
trap end_ray EXIT

# A head asks cloud metadata addresses where it runs, unless its HOME holds this file, and it posts
# a report even with statistics off. It runs no chains, so the workers keep the real HOME.
echo '{}' >"$private/ray_bootstrap_config.yaml"
PYTHONUSERBASE=${PYTHONUSERBASE:-$HOME/.local} HOME=$private RAY_USAGE_STATS_REPORT_URL=none \
  ray start --block --head --node-ip-address="${address%:*}" --port="${address##*:}" \
  --num-cpus=0 --include-dashboard=false "${options[@]}" >"$private/head.log" 2>&1 &
nodes=($!)
until grep -qs 'Ray runtime started' "$private/head.log"; do
  if ! kill -0 "${nodes[0]}" 2>/dev/null; then
    cat "$private/head.log" >&2
    exit 2
  fi
  sleep 1
done

# The script runs on the first node. One of its cores is left to the driver.
ray start --block --address="$address" --node-ip-address="${address%:*}" \
  --num-cpus=$((cpus > 1 ? cpus - 1 : 1)) "${options[@]}" &
nodes=($! "${nodes[@]}")

# The study starts at once, and each node gets work as it joins.
if ((SLURM_JOB_NUM_NODES > 1)); then
  others=$((SLURM_JOB_NUM_NODES - 1))
  srun --nodes=$others --ntasks=$others --cpus-per-task="$cpus" --exclude="$SLURMD_NODENAME" \
    --no-kill ray start --block --address="$address" --num-cpus="$cpus" "${options[@]}" &
  nodes=($! "${nodes[@]}")
fi

# Slurm's SIGTERM reaches this script alone. It ends a `wait`, so pass it on and wait again.
mosa run "$@" ray.address="$address" &
study=$!
trap 'kill "$study" 2>/dev/null || true' TERM
while kill -0 "$study" 2>/dev/null; do
  wait "$study" || true
done
wait "$study"
