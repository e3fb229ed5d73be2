from talaia.cli.main import main

main()
