"""The tools of ``artefacts/baseline``.

``screen``   a cheap test of whether the baseline may wander at all
``blocks``   the data as block means, and the time constants that they can show
``gls``      the fit of given steps and a baseline, by generalised least squares
``search``   the best steps and variances for each kind of baseline
"""
