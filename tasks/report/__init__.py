"""Reports: one description, rendered as a page and as a workbook."""
