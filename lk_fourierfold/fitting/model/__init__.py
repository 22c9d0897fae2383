"""What a fit's planets are made of."""
