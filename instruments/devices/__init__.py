"""The device under test: driven by its own commands, by FiRa UCI, or by the operator."""
