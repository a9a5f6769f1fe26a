"""The refined network has fine states behind the expert's, and a node for each fleet's capacity."""
