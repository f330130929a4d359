"""Loads the plugin for these plans alone."""

import pytest


def pytest_addoption(pluginmanager: pytest.PytestPluginManager) -> None:
    pluginmanager.import_plugin("bench.plugin")
