# Baseline on bits: SEMO that flips each bit with probability rate / n.
_target_: mosa_core.algorithms.gsemo.Gsemo
rate: 1.0  # the bits flipped on average
at_least_one: false  # draw again when no bit flips
offspring: 1  # children in a generation
