"""How RDF is held: the terms, tables and vocabulary that every stage shares."""
