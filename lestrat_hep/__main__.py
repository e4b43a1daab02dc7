from lestrat_hep.cli import main

main()
