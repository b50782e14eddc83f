# A pymoo problem, by name or from a file.
_target_: mosa_core.user.load_pymoo
name: null  # as pymoo's get_problem knows it, such as zdt1
file: null  # a Python file instead
function: problem  # the function in that file that returns the problem
points: 101  # grid points for each real variable, or real for continuous ones
on_error: null  # raise by default; infeasible rules out a state at which it raises or gives NaN
args: {}  # the problem's arguments: +problem.args.NAME=...
data: []  # files that it reads, to hash and send to workers

_glob_: false
_with_:
  file: [function, data]
