"""The rig's side on the computer. What runs on MicroPython is in `hil/board`."""
