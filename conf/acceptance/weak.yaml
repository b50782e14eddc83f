# The largest of the objectives' probabilities.
_target_: mosa_core.model.rules.Rule
_args_: [weak]
