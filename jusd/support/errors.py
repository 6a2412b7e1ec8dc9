"""The warnings that jusd raises. Filter on ``JusdWarning`` to reach them all."""


class JusdWarning(UserWarning):
    """The base of jusd's warnings."""


class ModelWarning(JusdWarning):
    """The residuals contradict the model, so the stated error rate may not hold."""


class ConvergenceWarning(JusdWarning):
    """An iteration stopped before it reached its tolerance."""
