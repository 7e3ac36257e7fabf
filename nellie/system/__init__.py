"""What NELLIE needs of the machine that it runs on."""
