"""A fuel-burning generator: on or off, with a least output and minimum times."""
