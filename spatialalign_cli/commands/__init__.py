"""The command line: one thin file per subcommand. GIS libraries load only once a command runs."""
