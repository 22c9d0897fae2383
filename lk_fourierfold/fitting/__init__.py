"""One posterior for a star's planets; a user's own model; and ephemerides."""
