"""Other ways to collect the same data, each optimised, to compare plans against."""
