"""Verifies certificates in rational arithmetic, with the standard library alone.

This folder imports nothing else of stvopt. Copy it anywhere and run ``python -m checker INSTANCE CERTIFICATE``.
"""
