"""Find changes by contrasts of neighbouring segments: for ``control="fdr"``, and for the pilot.

``least_squares``, ``sharpness``, ``screening``   candidate changes
``elimination``, ``detector``                     the significant ones
``placing``, ``solution``                         their places, intervals and band
``pilot``                                         the changes and the noise, each from the other
``start``, ``code_length``                        where that begins, by minimum description length
``noise_choice``, ``options``                     the noise in the way that the user asked for
``series``                                        a series in the form that the kernels take
``rise``, ``smearing``                            edges that a filter has smeared
"""
