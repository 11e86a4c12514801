"""The store's followers: InfluxDB and the alert receivers."""
