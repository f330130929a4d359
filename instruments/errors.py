"""What can go wrong with a bench. None of it is ever the device's failure."""


class BenchError(Exception):
    """The bench cannot go on. The message says what happened, on which instrument, and what to do."""


class LinkError(BenchError):
    """A reply was lost, late or garbled, or the link dropped. Reconnecting may cure it."""


class UnsupportedError(BenchError):
    """The bench is sound but cannot do this one thing, so the other requirements can still be measured."""


class OverloadError(UnsupportedError):
    """The analyzer is overloaded, and no range of its own cures that."""
