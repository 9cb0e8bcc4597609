from stvopt.cli.app import main

main()
