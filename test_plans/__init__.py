"""The pytest plans, one folder per part of EN 302 065."""
