"""The commands `fit moves` and `validate` fit a study to a move log, and judge a study by one."""
