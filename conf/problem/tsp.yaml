# A tour measured in several distance matrices.
_target_: mosa_core.problems.tsp.build
size: 9  # cities
objectives: 2  # how many
instance: 0  # seed of the generated instance
file: null  # TSPLIB files, matrices or tables of cities instead, one an objective: [a.tsp,b.tsp]
decimal: null  # point or comma, where a CSV file leaves it open

_reader_: {_target_: mosa_core.formats.read_problem, _args_: [tsp]}
_without_:
  file: [size, objectives, instance]
_with_:
  file: [decimal]
