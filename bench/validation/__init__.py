"""Known-answer checks of an installation (ISO/IEC 17025, 7.11): see docs/validation.md."""
