"""One plan for sites behind one connection. No I/O: the caller says where the sites are solved."""
