"""Drives real equipment: drivers that translate, and one safety layer that decides what is written."""
