"""Estimate and model the noise at every range.

The paper's estimators, which need no segmentation:
``estimation`` (the public functions), ``differences``, ``moments``.

The refined estimate, between given changes:
``measuring`` (start here), ``within``, ``order``, ``pieces``, ``uncertainty``.

Making an estimate a valid autocovariance:
``repair`` with ``touch_points`` and ``interior_point``; ``quick_repair``; ``toeplitz``.

Models of the noise:
``model`` (what a fit sees), ``factor``, ``autoregression``, ``slow``, ``kalman``.

Its distribution: ``robust``, ``shape``.
"""
