"""The connection to the grid: import, export, the contract and the demand charge."""
