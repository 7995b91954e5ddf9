"""Backing up a data folder while its exchange runs, and restoring it.

A backup is itself a data folder, with a manifest that names each file and its SHA-256.
"""
