"""The feed, relayed to an MQTT broker."""
