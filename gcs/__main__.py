from gcs.cli.main import main

main()
