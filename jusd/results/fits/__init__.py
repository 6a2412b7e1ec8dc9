"""``Segmentation``, with its summary, table, figures and files."""
