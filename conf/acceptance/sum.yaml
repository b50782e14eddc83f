# The Metropolis probability of the weighted sum.
_target_: mosa_core.model.rules.Rule
_args_: [sum]
