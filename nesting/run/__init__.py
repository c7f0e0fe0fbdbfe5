"""What the stages share: the keeper of the best layout, the order, locks and bounds."""
