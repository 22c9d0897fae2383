"""Single transits, the period, and the schedules that a fold follows."""
