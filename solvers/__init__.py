"""Native algorithms: ``flows``, ``routing`` and ``genetic``."""
