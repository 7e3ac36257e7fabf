from nellie.cli.app import main

main()
