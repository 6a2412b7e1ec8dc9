"""What every part needs: checks on input, warnings, compiling, atomic writes and workers."""
