# The settings that every cell has. Each group's folder holds its options, one file each.
defaults:
  - problem: lotz
  - algorithm: saa
  - acceptance: product
  - schedule: geometric
  - _self_

problem:
  neighborhood: null  # flip, swap or flip_swap on bits; swap, reverse or insert on permutations
  reference: null  # a file with a known front; * stands for the instance file's stem
  reference_is: exact  # or best_known
  start: null  # a file of known designs, or an earlier fronts/<cell>.csv, to start from
  hypervolume_point: null  # in your own signs, as [0,0]; adds the metric hypervolume_raw
acceptance:
  weights: null  # one above 0 for each objective, as [1,2]; all 1 by default

chains: auto  # independent repetitions: 100 for saa, all imported runs, else 1; 0 for the exact analysis alone
steps: 100000  # proposals evaluated by one repetition
time_limit: null  # CPU seconds for one repetition, in place of steps
stop: null  # end a chain at pareto, sigma, found or covered; steps is then its cap
checkpoints: 50  # values of k that are recorded, spaced by logarithm
seed: 0  # of the chains
elite: true  # keep the nondominated points that each chain sees
elite_cap: null  # thin an elite set evenly to this many points
exact: auto  # the exact law of X_k: auto (where it is cheap), true or false

name: null  # the study file's name, else the problem's
output: null  # the study folder: outputs/<name>
rerun: false  # compute this grid's finished cells again
executor: auto  # ray, inline, or auto: one worker process for short work, else Ray
ray:
  address: null  # a running cluster: auto or HOST:PORT; RAY_ADDRESS by default
  cpus: null  # cores for a local Ray; all by default
tracking:
  enabled: true  # mirror the study in MLflow
  uri: null  # MLFLOW_TRACKING_URI, else sqlite:///mlflow.db
  experiment: null  # the study's name

_with_:
  problem.reference: [problem.reference_is]
  elite: [elite_cap]
_without_:
  time_limit: [steps]
