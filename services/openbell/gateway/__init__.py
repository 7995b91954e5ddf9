"""The gateway: logins, the order protocol, and each account's numbered reports."""
