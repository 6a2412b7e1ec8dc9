"""``Idealization``, with its summary, tables, figures and files."""
