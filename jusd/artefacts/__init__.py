"""What a recording holds besides steps and short-range noise, and how to correct it.

``interface``   what an artefact is given, and what it returns
``turns``       the one loop, which fits them in turns with a model of the signal
``piloting``    the pilot segmentation as such a model

Each of ``held``, ``quantisation``, ``clipping``, ``outliers``, ``hum``, ``variance`` and
``baseline`` (slow noise and drift) is one artefact. The other files, and ``wander/``, are
their tools.
"""
