from nfvplan.cli import main

main()
