"""From stretches to one frozen solution. Arrays only."""
