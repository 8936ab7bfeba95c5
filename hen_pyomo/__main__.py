from hen_pyomo.cli import main

main()
