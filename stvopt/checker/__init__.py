"""Verifies certificates in rational arithmetic, with the standard library alone.

This folder imports nothing else of stvopt. Copied out, it runs as ``python -m checker INSTANCE CERTIFICATE``.
"""
