"""The designs of a link, and the tables that make them a look-up."""
