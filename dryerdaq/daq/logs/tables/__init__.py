"""From a file of any format to a table with named columns."""
