"""The one reader of text tables, which every dialect and the workbook reader share."""
