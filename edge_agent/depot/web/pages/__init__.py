"""What people see: one module for each page, with the forms that it posts."""
