# @package _global_
# Size by schedule by rule: how convergence changes as a UBQP instance grows.
defaults:
  - override /problem: ubqp

name: scaling
chains: 200
steps: 1e5

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      problem.size: 8,12,16,20
      schedule: constant,logarithmic,geometric,linear
      acceptance: product,sum,weak,strong,composite
