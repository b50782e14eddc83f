# The weights of the edges between the two sides of a graph.
_target_: mosa_core.problems.maxcut.build
size: 16  # nodes
objectives: 2  # how many
instance: 0  # seed of the generated instance
degree: 3  # edges at each node
file: null  # edge lists or node-link JSON instead, one an objective: [a.json,b.json]
weight: null  # the columns or attributes that hold the weights, one an objective
decimal: null  # point or comma, where a CSV file leaves it open

_reader_: {_target_: mosa_core.formats.read_problem, _args_: [maxcut]}
_without_:
  file: [size, objectives, instance, degree]
_with_:
  file: [weight, decimal]
