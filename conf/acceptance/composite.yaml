# (1 - alpha) * product + alpha * weak.
_target_: mosa_core.model.rules.Rule
_args_: [composite]
alpha: 0.5  # the share of weak, from 0 to 1
