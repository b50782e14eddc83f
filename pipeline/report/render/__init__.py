"""How the report looks: the page, and the figures and tables as files."""
