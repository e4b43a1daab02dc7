"""The weights that events carry besides their own: other scales, PDFs and parameters."""
