"""These modules read text, tables, TOML and XML as people save them."""
