"""The package's own formats: problem files, saved bids and exports."""
