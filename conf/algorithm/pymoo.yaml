# pymoo's evolutionary algorithms, with operators that suit the space. It needs the pymoo extra.
_target_: mosa_core.algorithms.pymoo.Pymoo
name: nsga2  # nsga2, nsga3, smsemoa or moead
population: 100  # members; moead has one for each of at most so many directions

_glob_: false
