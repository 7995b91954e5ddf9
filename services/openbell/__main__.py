from openbell.cli.main import main

main()
