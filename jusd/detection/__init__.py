"""Find steps by comparing neighbouring segments. Arrays in, arrays out."""
