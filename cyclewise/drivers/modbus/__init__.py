"""Modbus TCP and RTU, by register maps and by SunSpec discovery."""
