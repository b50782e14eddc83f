# Another solver's runs, read from files. Each run is a chain.
_target_: mosa_core.algorithms.imported.Imported
file: ???  # a file or a folder; * stands for the instance file's stem
label: null  # the solver's name in the report; the file's by default
evaluations: null  # how many each run made, where the files do not say
sign: null  # user, minimized or maximized: how the files give the objectives
columns: null  # the columns that hold the objectives, if their names do not tell
solutions: true  # evaluate the files' solutions; false leaves them out
decimal: null  # point or comma, where a CSV file leaves it open

_chains_: auto
