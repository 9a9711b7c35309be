"""What every other folder uses: checks of arguments, warnings, progress and optional packages."""
