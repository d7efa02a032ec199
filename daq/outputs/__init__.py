"""Deliver the journal's contents to InfluxDB and MQTT."""
