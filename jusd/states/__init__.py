"""The hidden Markov model: from samples to states, dwells and rates."""
