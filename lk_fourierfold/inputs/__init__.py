"""From the user's objects and files to checked, plain arrays."""
