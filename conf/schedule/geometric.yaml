# Falls by equal ratios from start to end, or by alpha after each plateau.
_target_: mosa_core.model.schedules.Geometric
start: auto  # the first temperature
end: auto  # the last temperature
alpha: null  # the ratio, in place of end
plateau: 1  # steps at each temperature, with alpha
start_factor: null  # multiplies the automatic start; 1 by default
end_factor: null  # multiplies the automatic end; 1 by default

_with_:
  alpha: [plateau]
_without_:
  alpha: [end, end_factor]
  start: [start_factor]
  end: [end_factor]
