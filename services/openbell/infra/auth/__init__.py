"""Passwords, logins and keys."""
