"""The noise of a stretch, and how it is learned from residuals. Arrays only."""
