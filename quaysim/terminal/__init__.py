"""What both models are built from: the study, states, laws and readers."""
