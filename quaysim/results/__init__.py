"""Every result shares what is here: its protocol, its folder, table writers and the figure style."""
