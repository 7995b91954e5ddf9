"""Checks logins, and finds passwords and keys.

`logins.py` answers every protocol's login, at the pace that `login_throttle.py` allows.
`passwords.py` finds each account's password or hash, and `secrets_folder.py` the other secrets.
"""
