"""Delete rows from a workbook as a spreadsheet does.

The parts of the package are edited as XML, and all others are copied. To load and save the
workbook with openpyxl would lose whatever that library does not know.
"""
