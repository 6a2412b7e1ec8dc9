"""``fit``, ``smuce`` and ``fit_many``. Start at ``fitting._run``, the method in a few lines.

``fitting``, ``batch``   the public functions, for one series and for many
``stages``               the steps that they share: accept, prepare, conclude
``segmenting``           the test itself, on corrected values
``restoring``            its result, in the recording's unit and indices
``precompiling``         on a new install, a second process compiles half of the kernels
"""
