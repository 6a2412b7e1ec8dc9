"""From a nanopore recording of any length to its events. Start at ``finding``.

The recording (``source``) is read three times, in fixed ``pieces``:

1. ``survey`` sums up each frame, and ``open_pore`` follows the baseline through the frames.
2. ``candidates`` takes the departures out of the ``rest``: clear ones by ``thresholds``, then
   ``hum``, then faint ones by ``scan`` and, where they hide each other, ``crowding``.
   ``selection`` tests them all together, and tells events from clogs.
3. ``measuring`` fits each event's baseline, ``sublevels`` its levels, and ``unfiltering`` undoes
   the filter.

``diagnostics`` words the warnings.
"""
