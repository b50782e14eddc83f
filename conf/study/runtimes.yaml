# Steps to cover the front against n: the paper's chain, SEMO and GSEMO on four theory problems.
name: runtimes
shared:
  algorithm: [saa, semo, gsemo]
  acceptance: [product, sum]
  schedule: constant
  stop: covered
  steps: 3e6
  chains: 50
  exact: false
grids:
  # Each temperature did best, or nearly so, among eight from 0.05 to 100 in a trial with another seed.
  - problem: lotz
    problem.size: [8, 16, 32, 64, 128]
    schedule.start: 1
    steps: 1e7
  - problem: oneminmax
    problem.size: &sizes [6, 8, 12, 16, 24, 32, 48]
    schedule.start: 100
  - problem: ojzj
    problem.size: *sizes
    algorithm: [saa, gsemo]
    schedule.start: 100
  # SEMO cannot cross the gaps of ojzj, so each of these chains spends its whole budget.
  - problem: ojzj
    problem.size: *sizes
    algorithm: semo
    chains: 10
  - problem: cocz
    problem.size: *sizes
    acceptance: product
    schedule.start: 0.5
  - problem: cocz
    problem.size: *sizes
    algorithm: saa
    acceptance: sum
    schedule.start: 0.05
