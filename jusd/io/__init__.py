"""Turn a lab's file into recordings. Start at ``reading``; data flow down this list.

``unpacking``   pipes, gzip and zip to a plain file, in a folder from ``scratch``
``formats/``    recognise the file, and one reader for each format
``text/``       text to a table: encoding, pieces, delimiter, header, notes and footer
``tables/``     a table to recordings: which column is the signal, and what its times say
"""

from jusd.io.reading import read, read_all
from jusd.io.recording import Recording

__all__ = ["Recording", "read", "read_all"]
