"""Check a result for what has no correction, and put all its warnings in order.

Each check asks for strong evidence, so that together they rarely fire on data that fit, and for a
departure large enough to matter, so that they do not fire on every long recording.
"""
