"""The errors that a caller can do something about."""


class Error(Exception):
    """The base of every error that geoufl raises on purpose."""


class InputError(Error):
    """An input or a setting cannot be used. The message names the cause and the cure."""


class InfeasibleError(Error):
    """No plan can meet the constraints."""
