"""Results as one HTML page that works offline.

``writing`` is the way in. ``fits``, ``idealizations`` and ``events`` each turn a result into a
``content.Section``, with the help of ``series``, ``tables`` and ``figures``. ``document`` puts the
sections into the template, beside the script and the style in ``assets/``.
"""
