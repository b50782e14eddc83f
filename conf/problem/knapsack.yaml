# Items with several profits, under a capacity.
_target_: mosa_core.problems.knapsack.build
size: 20  # items
objectives: 2  # how many
instance: 0  # seed of the generated instance
file: null  # a mobkp, Zitzler-Thiele, vOptLib, Pisinger or CSV file instead
capacity: null  # for a CSV file: a number, or one for each weight column
weight: null  # for a CSV file: the weight columns
columns: null  # for a CSV file: the profit columns
label: null  # for a CSV file: the column that names the items
decimal: null  # point or comma, where a CSV file leaves it open

_reader_: {_target_: mosa_core.formats.read_problem, _args_: [knapsack]}
_without_:
  file: [size, objectives, instance]
_with_:
  file: [capacity, weight, columns, label, decimal]
