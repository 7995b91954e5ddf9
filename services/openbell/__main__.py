from openbell.tools.cli.main import main

main()
