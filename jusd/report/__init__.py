"""What a result looks like: its summary, table, figures and file."""
