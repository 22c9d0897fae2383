"""The vocabulary that all the rest shares."""
