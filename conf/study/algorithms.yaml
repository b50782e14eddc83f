# Every algorithm on equal budgets, on nine generated instances whose exact fronts are known.
name: algorithms
shared:
  algorithm: [saa, umosa, serafini, psa, amosa, front, semo, gsemo, pls, random]
  problem.neighborhood: [flip, flip_swap]  # front, gsemo and random have moves of their own
  chains: 20
  exact: false
grids:
  - problem: knapsack
    problem.size: 100
    problem.instance: [0, 1, 2, 3, 4]
    steps: 3e5
  - problem: ubqp
    problem.size: 22
    problem.instance: [0, 1, 2, 3]
    steps: 3e3
