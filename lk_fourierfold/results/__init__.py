"""What is measured and checked of a fold, and how any result is tabulated and saved."""
