"""An amplifier's filter: its response, and undoing it."""
