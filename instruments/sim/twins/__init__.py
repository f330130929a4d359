"""One twin for each built-in driver, each in its instrument's own dialect."""
