"""The Raspberry Pi service: sources of samples, files for the journal, and the MQTT link."""
