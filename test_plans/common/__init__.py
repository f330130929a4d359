"""The tests that several parts of EN 302 065 share. Each plan imports those that can apply to it."""
