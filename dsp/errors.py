"""The errors that users see. Each message is one line that names the cause."""


class EchodockError(Exception):
    """Something is wrong outside the program; the command line prints it and exits with 2."""


class InputError(EchodockError, ValueError):
    """A file, setting or argument cannot be used."""
