"""Live inputs on Linux: converters through IIO, speed pulses through GPIO, and J1939 through python-can."""
