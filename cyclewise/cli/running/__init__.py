"""Running the service's parts: settings, logs, the data folder and the supervisor."""
