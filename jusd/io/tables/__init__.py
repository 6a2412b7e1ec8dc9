"""A ``Table``, from any format, to recordings. Start at ``extraction``."""
