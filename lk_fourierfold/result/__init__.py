"""What the user gets: a light curve that carries an orbit."""
