# The keys are in docs/reference/configuration.md. Add notify and retention here, then: docker compose restart fleet
data: /var/lib/gustline/data
store: postgres://gustline@postgres:5432/gustline
broker: mqtt://broker:1883
username: gustline-fleet
password: { env: BROKER_PASSWORD }
httpHost: 0.0.0.0
httpPort: 8080
tlsCert: /var/lib/gustline/ca/server.crt
tlsKey: /var/lib/gustline/ca/server.key
# dashboardUrl: https://fleet.example.com:8443
