source: A made-up meter, to show the form of a map.
read:
  grid_w: {address: 52, table: input, type: float32}
