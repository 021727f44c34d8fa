from heatutility.cli import main

main()
