"""Modbus over TCP and serial lines. Only the four functions that read are ever sent."""
