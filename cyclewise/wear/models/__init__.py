"""One folder a wear model, named after it: its exact function in `exact`, its MILP terms in `terms`."""
