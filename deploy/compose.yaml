# The aggregator on PostgreSQL and Mosquitto. Run ./setup.sh first: see docs/guides/containers.md.
name: gustline

services:
  fleet:
    image: localhost/gustline
    build: { context: .., dockerfile: deploy/Containerfile }
    command: [fleet, --config, /etc/gustline/fleet.yaml]
    environment:
      PGPASSWORD: ${POSTGRES_PASSWORD:?Run ./setup.sh first}
      BROKER_PASSWORD: ${BROKER_PASSWORD:?Run ./setup.sh first}
    volumes:
      - ./fleet.yaml:/etc/gustline/fleet.yaml:ro
      - fleet:/var/lib/gustline
      - broker:/var/lib/gustline-broker
    ports: ["${HTTPS_PORT:-8443}:8080"]
    depends_on:
      postgres: { condition: service_healthy }
    healthcheck:
      test:
        - CMD
        - env
        - NODE_EXTRA_CA_CERTS=ca/ca.crt
        - /opt/gustline/bin/node
        - -e
        # Podman would split it at a space.
        - fetch('https://127.0.0.1:8080/healthz').then(answer=>process.exit(Number(!answer.ok)))
      interval: 30s
      # An upgrade may have a large database to convert.
      start_period: 15m
    stop_grace_period: 1m
    restart: unless-stopped

  broker:
    image: docker.io/library/eclipse-mosquitto:2.0
    # Gustline's user, who writes its certificate and access list.
    user: "10001:10001"
    volumes:
      - ./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - broker:/var/lib/gustline-broker
    ports: ["${MQTTS_PORT:-8883}:8883"]
    restart: unless-stopped

  postgres:
    image: docker.io/library/postgres:15-bookworm
    environment:
      POSTGRES_USER: gustline
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Run ./setup.sh first}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, which is closed while a new database is being set up.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, gustline]
      interval: 5s
    shm_size: 256m
    stop_grace_period: 1m
    restart: unless-stopped

volumes:
  fleet:
  broker:
  postgres:
