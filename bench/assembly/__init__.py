"""From files and options to a bench that is ready to measure. Only this package imports the simulator."""
