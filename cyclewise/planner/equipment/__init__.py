"""Limits of the equipment that span several assets."""
