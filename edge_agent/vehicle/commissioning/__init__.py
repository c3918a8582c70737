"""What a fitter runs once the wiring is in: writing the configuration, calibrating, and checking the whole."""
