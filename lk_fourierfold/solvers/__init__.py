"""From segments of a light curve to one frozen solution. Arrays only."""
