"""The events of a nanopore recording: their tables, figures and files."""
