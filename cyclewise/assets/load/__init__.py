"""A flexible load, such as a charger or a pump: it needs so much energy by a time."""
