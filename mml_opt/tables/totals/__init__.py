"""Tell totals and subtotals from steps."""
