"""The paper's terms: a problem, its objectives and their weighted sum, rules and schedules."""
