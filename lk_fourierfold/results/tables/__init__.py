"""The one table of each result, and the text, HTML, JSON, CSV and LaTeX that are made from it."""
