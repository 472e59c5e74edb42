"""From bytes to tables of text cells, whatever the container and the layout."""
