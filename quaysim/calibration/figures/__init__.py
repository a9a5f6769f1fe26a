"""Each function here returns a Matplotlib figure, and none touches pyplot or its state."""
