"""Every command shares what is here: its options, its progress bar and its printing."""
