# Settings of fleetlio-server.service. /usr/share/doc/fleetlio/docs/configuration.md has them all.
version: 1
store: sqlite:/var/lib/fleetlio/store.db
metrics-listen: 127.0.0.1:9464

# The server listens on 127.0.0.1:50051, where any user of this machine may do everything. To serve robots:
#listen: 0.0.0.0:50051
#tls-cert: /etc/fleetlio/tls.crt
#tls-key: /etc/fleetlio/tls.key
#token-file: /etc/fleetlio/tokens
