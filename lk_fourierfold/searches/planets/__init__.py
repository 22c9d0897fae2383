"""`search_planets`: find one signal after another, and judge each."""
