"""What the steps share: the run, the keeper of the best layout, the order, locks and bounds."""
