"""Failures that are told in one line. Any other exception is our own fault."""


class OpenbellError(Exception):
    """The exchange could not do what was asked, and the message says why."""


class InputError(OpenbellError, ValueError):
    """A file, setting or argument is wrong, and the message says where."""


class ConnectionLost(OpenbellError):
    """The exchange could not be reached, hung up or did not answer in time."""


class LoginRefused(OpenbellError):
    """The exchange refused the login, and would refuse it again."""
