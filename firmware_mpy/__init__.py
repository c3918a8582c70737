"""The agent for an ESP32 or a Pico W: drivers, network and supervision around `edge_agent.core`."""
