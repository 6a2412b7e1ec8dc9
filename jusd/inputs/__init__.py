"""Check the data and the options, once. All that follows trusts them.

``settings``   the options of a fit
``trace``      one series, with its labels
``several``    one series or many, laid end to end
"""
