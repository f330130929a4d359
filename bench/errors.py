"""The user's own mistakes, which are shown without a traceback."""


class InputError(Exception):
    """A file or an option is wrong. The message names the file, the place and the cause, and says what to do."""
