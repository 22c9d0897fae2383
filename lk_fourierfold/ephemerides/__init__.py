"""`fit_ephemeris`: from mid-transit times, ours and published ones, to a period and predictions."""
