"""The commands `simulate` and `timeline` make synthetic datasets."""
