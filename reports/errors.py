"""What can go wrong with a run folder, in words for the user."""


class RecordError(Exception):
    """A run folder is wrong or cannot be written. The message names the file and the cause, and says what to do."""
