# The paper's claims put to the test: seven experiments, each with a figure and a verdict.
name: paper
claims: true
shared:
  elite: false
grids:
  # 1 to 3: equilibrium and the way there, on an instance with local optima and a small Σ_opt.
  - &equilibrium
    problem: ubqp
    problem.size: 6
    problem.instance: 4
    acceptance: [product, sum, weak, strong, composite]
    schedule: constant
    schedule.start: [200, 100, 50, 35, 25, 15, 10, 7, 5]
    chains: 0
    steps: 1e15
  - <<: *equilibrium
    schedule.start: [100, 50, 25, 10]
    chains: 500
    steps: 1e5

  # 4: cooling on either side of the critical depth, on the same instance.
  - &hajek
    problem: ubqp
    problem.size: 6
    problem.instance: 4
    schedule: hajek
    schedule.factor: [0.5, 0.75, 1, 1.5]
    chains: 0
    steps: 1e15
  - <<: *hajek
    chains: 500
    steps: 1e5
  - problem: ubqp
    problem.size: 6
    problem.instance: 4
    schedule: geometric
    schedule.start: 200
    schedule.alpha: [0.9, 0.99, 0.999]
    chains: 500
    steps: 1e5

  # 5: the elite set.
  - problem: nk
    problem.size: 16
    schedule: [constant, logarithmic, geometric]
    elite: true
    chains: 100
    steps: 1e6

  # 6: size, without wells and with them.
  - problem: [lotz, cocz]
    problem.size: [4, 8, 12, 16, 24, 32, 48, 64]
    schedule: logarithmic
    schedule.scale: 0.5
    chains: 1000
    steps: 1e4
    checkpoints: 80
  - problem: cocz  # its states lump into classes, so the exact law goes much further
    problem.size: [128, 256, 512]
    schedule: logarithmic
    schedule.scale: 0.5
    chains: 0
    steps: 1e4
    checkpoints: 80
  - problem: ubqp
    problem.size: [4, 5, 6, 7]
    problem.instance: [0, 1, 2, 3, 4]
    schedule: logarithmic
    chains: 0
    steps: 1e15

  # 7: the best schedule for a budget, on the first instance.
  - problem: ubqp
    problem.size: 6
    problem.instance: 4
    acceptance: [product, sum]
    schedule: [optimal, geometric, linear, hajek]
    chains: 500
    steps: [100, 1000]
