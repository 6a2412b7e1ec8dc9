"""From a nanopore recording of any length to its events. Start at ``finding``.

The recording is read three times, in fixed pieces:

1. ``survey`` sums up each frame, and ``open_pore`` follows the baseline through the frames.
2. ``candidates`` finds the departures from it, the faint ones by ``scan``. ``selection`` tests them
   all together, and tells events from clogs.
3. ``measuring`` fits each event's baseline, and ``sublevels`` its levels; ``unfiltering`` undoes
   the filter.

``diagnostics`` words the warnings.
"""
