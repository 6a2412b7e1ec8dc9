"""The result classes, and their summaries, tables, figures and files."""
