"""From acquisitions to bounds and verdicts. It drives nothing, and trusts nothing but what was acquired."""
