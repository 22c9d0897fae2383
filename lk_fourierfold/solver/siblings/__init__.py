"""The signals of `other_periods`. Their dips are set aside, and their smooth parts are fitted."""
