"""Groups in the background: their solves and offers, the parts of those, and the hand-over of shares."""
