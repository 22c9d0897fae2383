"""From the text of a table, however it was saved, to its columns."""
