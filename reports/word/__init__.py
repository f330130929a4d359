"""The report as an editable Word document. It is converted from the report's own HTML, so the two cannot differ."""
