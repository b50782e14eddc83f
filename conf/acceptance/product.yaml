# The product of each objective's Metropolis probability (the paper's rule).
_target_: mosa_core.model.rules.Rule
_args_: [product]
