# @package _global_
# A first run: three rules under two schedules on a 10-bit UBQP, with the exact law.
defaults:
  - override /problem: ubqp

name: quickstart
problem:
  size: 10
  instance: 1
chains: 500
steps: 1e4

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      acceptance: product,sum,weak
      schedule: logarithmic,geometric
