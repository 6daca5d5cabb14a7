from underlier.cli.main import main

main()
