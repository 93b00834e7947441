# The keys are in docs/reference/configuration.md. Paths are relative to this folder.
# As it stands, the aggregator listens on loopback only: HTTP on 8080, MQTT on 1883.
#   systemctl enable --now gustline-fleet

data: /var/lib/gustline-fleet # the only folder that the service may write to
# Enroll the agents and add a user first, as docs/guides/security.md shows.
# host: 0.0.0.0
# tlsCert: server.crt
# tlsKey: server.key
