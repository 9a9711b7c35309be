"""Every chart. Import these modules only once Altair is known to be installed."""
