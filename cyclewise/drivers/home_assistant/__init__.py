"""Home Assistant: its entities as equipment, its statistics as history, and the plan shown in it."""
