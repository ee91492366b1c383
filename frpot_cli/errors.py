"""Errors that reach the user as a message and an exit status, never as a traceback."""


class FrpotError(Exception):
    """The work could not be done. The message names the cause and the remedy."""

    exit_status = 1


class InputError(FrpotError):
    """Bad usage, config or input."""

    exit_status = 2


class ForeignFileError(InputError):
    """A file has the name of an output, but frpot did not write it."""


class NewerFormatError(InputError):
    """A later version of frpot wrote the file."""


class CheckFailedError(FrpotError):
    """A check failed under `validate --strict`."""

    exit_status = 3


class FolderBusyError(FrpotError):
    """Another run holds the output folder."""

    exit_status = 75
