"""From files to light curves, and to tables of mid-transit times."""
