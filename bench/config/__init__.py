"""The bench, device and lab files: TOML, validated by pydantic."""
