"""The fold of a survey: short visits at uneven times, which support only some harmonics."""
