from eppproxy.cli.main import main

main()
