"""Each result's report, as paragraphs and tables that a terminal or a page can show."""
