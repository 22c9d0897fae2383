"""From stretches to harmonics and their errors: the method of Samsing (2015), generalized."""
