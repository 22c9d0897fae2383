"""The dips and brightenings of an orbit, among its harmonics."""
