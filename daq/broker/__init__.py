"""The MQTT broker, as outputs and boxes use it."""
